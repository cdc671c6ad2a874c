# Two equal pods. Kafka elects the active one, so they need no identity or volume of their own.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: haltmon
  labels:
    app.kubernetes.io/name: haltmon
spec:
  replicas: 2
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: haltmon
  template:
    metadata:
      labels:
        app.kubernetes.io/name: haltmon
    spec:
      # A Service named haltmon would otherwise set HALTMON_PORT and the like.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: haltmon
      containers:
        - name: haltmon
          # No image is published. Build the Dockerfile, push it, and name it here.
          image: registry.example.com/haltmon:0.1.0
          args: [run, --config, /etc/haltmon/config/haltmon.toml]
          ports:
            - {name: http, containerPort: 8417}
          # A new pod has to see decisions being made before a rollout may remove an old one.
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 900
          # Not /readyz: that would take the console away just when it must say "cannot decide".
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            # One core for halts, and one for the surveillance process.
            # No CPU limit, because throttling would delay a halt.
            requests: {cpu: "2", memory: 320Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/haltmon/config, readOnly: true}
            - {name: users, mountPath: /etc/haltmon/users, readOnly: true}
            - {name: credentials, mountPath: /etc/haltmon/credentials, readOnly: true}
            - {name: data, mountPath: /var/lib/haltmon}
            - {name: archives, mountPath: /var/lib/haltmon-archives}
      volumes:
        - name: config
          configMap: {name: haltmon}
        # Optional, so that halts are decided even while nobody can sign in.
        - name: users
          secret: {secretName: haltmon-users, optional: true, defaultMode: 288} # 0440
        - name: credentials
          secret: {secretName: haltmon-credentials, optional: true, defaultMode: 288}
        - name: data
          emptyDir: {sizeLimit: 16Mi}
        - name: archives
          persistentVolumeClaim: {claimName: haltmon-archives}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: haltmon
  labels:
    app.kubernetes.io/name: haltmon
spec:
  minAvailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: haltmon
