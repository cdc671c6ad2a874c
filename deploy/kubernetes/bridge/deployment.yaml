# One pod. Its cursor is in Kafka, so it needs no volume. See docs/bridge.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: haltmon-bridge
  labels:
    app.kubernetes.io/name: haltmon-bridge
spec:
  replicas: 1
  # Two bridges would keep taking over from each other.
  strategy: {type: Recreate}
  selector:
    matchLabels:
      app.kubernetes.io/name: haltmon-bridge
  template:
    metadata:
      labels:
        app.kubernetes.io/name: haltmon-bridge
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      # By default a pod waits five minutes for a node that has failed.
      tolerations:
        - {key: node.kubernetes.io/unreachable, effect: NoExecute, operator: Exists, tolerationSeconds: 10}
        - {key: node.kubernetes.io/not-ready, effect: NoExecute, operator: Exists, tolerationSeconds: 10}
      containers:
        - name: bridge
          # The same image as the daemon's.
          image: registry.example.com/haltmon:0.2.0
          args:
            - bridge
            - --config=/etc/haltmon/config/haltmon.toml
            - --key-file=/etc/haltmon/databento/key
            - --metrics=0.0.0.0:8419
          ports:
            - {name: metrics, containerPort: 8419}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/haltmon/config, readOnly: true}
            - {name: credentials, mountPath: /etc/haltmon/credentials, readOnly: true}
            - {name: databento, mountPath: /etc/haltmon/databento, readOnly: true}
      volumes:
        - name: config
          configMap: {name: haltmon}
        - name: credentials
          secret: {secretName: haltmon-credentials, optional: true, defaultMode: 288} # 0440
        - name: databento
          secret: {secretName: haltmon-databento, defaultMode: 288}
---
apiVersion: v1
kind: Service
metadata:
  name: haltmon-bridge
  labels:
    app.kubernetes.io/name: haltmon-bridge
spec:
  selector:
    app.kubernetes.io/name: haltmon-bridge
  ports:
    - {name: metrics, port: 8419, targetPort: metrics}
