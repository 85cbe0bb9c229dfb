apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]

# The generated name changes with the file, so that an edit rolls the pods.
configMapGenerator:
  - name: tailwatch-config
    files: [tailwatch.yaml]

# No image is published. Build the Dockerfile, push it, and name it here.
images:
  - name: tailwatch
    newName: example.com/your-team/tailwatch
    newTag: 0.1.0
