apiVersion: v1
kind: ConfigMap
metadata:
  name: haltmon
  labels:
    app.kubernetes.io/name: haltmon
data:
  # Read at start. After a change: kubectl rollout restart deployment/haltmon
  haltmon.toml: |
    rules = "cfe-2015"

    [kafka]
    address = "kafka:9092"
    # With a password in the Secret haltmon-credentials:
    # tls = true
    # sasl_mechanism = "SCRAM-SHA-512"
    # username = "haltmon"
    # password_file = "/etc/haltmon/credentials/kafka-password"

    [archive]
    folder = "/var/lib/haltmon-archives"
    # With a key from `haltmon audit keygen` in the same Secret:
    # key_file = "/etc/haltmon/credentials/archive.key"

    [http]
    users_file = "/etc/haltmon/users/users.json"
