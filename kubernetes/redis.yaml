apiVersion: v1
kind: Service
metadata:
  name: ilmesh-redis
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: ilmesh-redis
  ports:
    - port: 6379
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ilmesh-redis
spec:
  serviceName: ilmesh-redis
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ilmesh-redis
  template:
    metadata:
      labels:
        app.kubernetes.io/name: ilmesh-redis
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: redis
          image: redis:8-alpine
          command: [redis-server, --dir, /data, --appendonly, "yes", --protected-mode, "no"]
          readinessProbe:
            exec:
              command: [redis-cli, ping]
          resources:
            requests:
              cpu: 50m
              memory: 64Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 1Gi
---
# Redis has no password, so only the head may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ilmesh-redis
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: ilmesh-redis
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: ilmesh-head
