# One run: kubectl create -f kubernetes/job.yaml. Put the names of your two images here first.
apiVersion: batch/v1
kind: Job
metadata:
  generateName: ilmesh-run-
spec:
  # A program that has failed may already have done part of its work.
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile:
          type: RuntimeDefault
      # The program's ordinary image, built on Microsoft's .NET 10 runtime for linux-x64, has all that the origin needs.
      initContainers:
        - name: program
          image: my-program
          command: [cp, -R, /app, /usr/share/dotnet, /job]
          volumeMounts:
            - name: job
              mountPath: /job
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
      containers:
        - name: origin
          image: ilmesh:0.1.0
          args: [run, /job/app/App.dll, --wait, "600"]
          workingDir: /job
          env:
            - name: DOTNET_ROOT
              value: /job/dotnet
            - name: ILMESH_HEAD
              value: ws://ilmesh-head:7700
            - name: ILMESH_TOKEN
              valueFrom:
                secretKeyRef:
                  name: ilmesh
                  key: token
          volumeMounts:
            - name: job
              mountPath: /job
          # The heap may take three quarters of the limit.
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
      volumes:
        - name: job
          emptyDir: {}
