apiVersion: apps/v1
kind: Deployment
metadata:
  name: ilmesh-node
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: ilmesh-node
  template:
    metadata:
      labels:
        app.kubernetes.io/name: ilmesh-node
    spec:
      # SIGTERM drains a host, which waits for its threads.
      terminationGracePeriodSeconds: 600
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: node
          image: ilmesh
          args: [node, --listen, "0.0.0.0:7700", --advertise, $(POD_IP), --cores, $(CORES), --label, machine=$(MACHINE)]
          env:
            - name: ILMESH_HEAD
              value: ws://ilmesh-head:7700
            - name: ILMESH_TOKEN
              valueFrom:
                secretKeyRef:
                  name: ilmesh
                  key: token
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
            - name: MACHINE
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
            - name: CORES
              valueFrom:
                resourceFieldRef:
                  resource: requests.cpu
          # It is ready while it is joined. There is no liveness probe: a restart would not bring the head back.
          readinessProbe:
            httpGet:
              path: /healthz
              port: 7700
            timeoutSeconds: 5
          # The heaps of its nodes may take three quarters of the limit, so allow this much for each core.
          resources:
            requests:
              cpu: "1"
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
