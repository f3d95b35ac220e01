# kubectl apply -k kubernetes. See docs/containers.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - redis.yaml
  - head.yaml
  - nodes.yaml
images:
  # Where you have pushed the image of the Dockerfile.
  - name: ilmesh
    newName: ilmesh
    newTag: 0.1.0
