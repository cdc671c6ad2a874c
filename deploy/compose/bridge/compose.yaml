# Laid over ../compose.yaml, this replaces the demo's feed with Databento's. See docs/bridge.md.
# Compose takes these paths from the folder of the first file.
x-live: &live
  volumes: ["./bridge/haltmon.toml:/etc/haltmon/haltmon.toml:ro"]

services:
  monitor-1: *live
  monitor-2: *live
  feed:
    profiles: [demo]
  prometheus:
    volumes: ["./bridge/prometheus.yml:/etc/prometheus/prometheus.yml:ro"]

  bridge:
    <<: *live
    image: haltmon:local
    pull_policy: never
    command: [bridge, --config, /etc/haltmon/haltmon.toml, --metrics, "0.0.0.0:8419"]
    environment:
      DATABENTO_API_KEY: ${DATABENTO_API_KEY:?set it to your Databento key}
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # The image's check is for the daemon. Prometheus watches the bridge.
    healthcheck: {disable: true}
    depends_on:
      kafka: {condition: service_healthy}
      first-user: {condition: service_completed_successfully}
