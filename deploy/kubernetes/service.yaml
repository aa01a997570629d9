apiVersion: v1
kind: Service
metadata:
  name: taktd
  labels: {app.kubernetes.io/name: taktd}
spec:
  selector: {app.kubernetes.io/name: taktd}
  ports:
    - {name: http, port: 8080, targetPort: http}
