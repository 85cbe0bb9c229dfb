# Any pod serves every asset, so clients need no affinity.
apiVersion: v1
kind: Service
metadata:
  name: tailwatch
  labels: { app.kubernetes.io/name: tailwatch }
spec:
  selector: { app.kubernetes.io/name: tailwatch }
  ports:
    - { name: http, port: 8080, targetPort: http }
