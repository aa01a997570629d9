apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: taktd
  labels: {app.kubernetes.io/name: taktd}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: taktd}
