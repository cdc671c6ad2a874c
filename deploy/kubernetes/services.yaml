# The console and the API. The standby serves them as well as the active instance does.
apiVersion: v1
kind: Service
metadata:
  name: haltmon
  labels:
    app.kubernetes.io/name: haltmon
spec:
  selector:
    app.kubernetes.io/name: haltmon
  ports:
    - {name: http, port: 8417, targetPort: http}
---
# One DNS record for each pod, ready or not, because Prometheus has to scrape them apart.
apiVersion: v1
kind: Service
metadata:
  name: haltmon-pods
  labels:
    app.kubernetes.io/name: haltmon
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: haltmon
  ports:
    - {name: http, port: 8417, targetPort: http}
