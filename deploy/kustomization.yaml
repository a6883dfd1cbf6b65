# kubectl apply -k deploy, once the Secret that docs/operations.md describes exists.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/nats.yaml
  - kubernetes/workers.yaml
  - kubernetes/coordinators.yaml
configMapGenerator:
  - name: shoal-nats
    files: [nats.conf]
images:
  # Name the registry that you have pushed the image to.
  - name: shoal
    newName: shoal
    newTag: 0.1.0
