apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tailwatch
  labels: { app.kubernetes.io/name: tailwatch }
spec:
  maxUnavailable: 1
  # When the broker is down no pod is ready, which must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: tailwatch }
