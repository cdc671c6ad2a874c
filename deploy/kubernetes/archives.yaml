# Both pods mount this, so it needs a storage class that offers ReadWriteMany.
# No pod starts until the claim is bound: see that it is before you roll out.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: haltmon-archives
  labels:
    app.kubernetes.io/name: haltmon
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 100Gi}
