apiVersion: v1
kind: Service
metadata:
  name: ilmesh-head
spec:
  selector:
    app.kubernetes.io/name: ilmesh-head
  ports:
    - port: 7700
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ilmesh-head
spec:
  # There must never be two.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: ilmesh-head
  template:
    metadata:
      labels:
        app.kubernetes.io/name: ilmesh-head
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: head
          image: ilmesh
          args: [head, --listen, "0.0.0.0:7700", --redis, "redis://ilmesh-redis:6379"]
          env:
            - name: ILMESH_HEAD
              value: ws://127.0.0.1:7700
            - name: ILMESH_TOKEN
              valueFrom:
                secretKeyRef:
                  name: ilmesh
                  key: token
          ports:
            - containerPort: 7700
          # This check works whether or not the head has --tls-cert.
          readinessProbe:
            exec:
              command: [node, /opt/ilmesh/bin/health-check.js]
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            exec:
              command: [node, /opt/ilmesh/bin/health-check.js]
            initialDelaySeconds: 30
            timeoutSeconds: 10
          resources:
            requests:
              cpu: 100m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
