# A demonstration on one machine: `make up`. The brokers take anyone who can reach their ports.
name: haltmon

x-haltmon: &haltmon
  image: haltmon:local
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - ./haltmon.toml:/etc/haltmon/haltmon.toml:ro
    - ./feed.py:/etc/haltmon/feed.py:ro
    # With Kafka this holds only the users and the archives, which the two monitors share.
    - users:/var/lib/haltmon

x-monitor: &monitor
  <<: *haltmon
  command: [run, --config, /etc/haltmon/haltmon.toml]
  restart: unless-stopped
  depends_on:
    kafka: {condition: service_healthy}
    mosquitto: {condition: service_started}
    first-user: {condition: service_completed_successfully}

services:
  kafka:
    image: apache/kafka:4.2.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: STACK://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: STACK://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: STACK:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  mosquitto:
    image: eclipse-mosquitto:2.0.22
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  # Builds the image for the others too. Services that build one tag at once can collide.
  first-user:
    <<: *haltmon
    build: {context: ../..}
    pull_policy: build
    environment:
      DESK_PASSWORD: ${DESK_PASSWORD:?run make up, which generates it}
    entrypoint: [sh, -c]
    command:
      - haltmon user list --json | grep -q . || printenv DESK_PASSWORD | haltmon user add senior-1 --role senior
    healthcheck: {disable: true}

  monitor-1:
    <<: *monitor
    environment: {HALTMON_INSTANCE: demo-1}
    ports: ["127.0.0.1:8417:8417"]

  monitor-2:
    <<: *monitor
    environment: {HALTMON_INSTANCE: demo-2}
    ports: ["127.0.0.1:8418:8417"]

  feed:
    <<: *haltmon
    entrypoint: [python3, /etc/haltmon/feed.py]
    command: [/etc/haltmon/haltmon.toml, --speed, "0.5"]
    restart: on-failure
    healthcheck: {disable: true}
    depends_on:
      monitor-1: {condition: service_healthy}
      prometheus: {condition: service_started}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.6.1
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run make up, which generates it}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/haltmon/dashboards/haltmon-market.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../grafana/dashboards:/etc/haltmon/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]

volumes:
  grafana:
  kafka:
  mosquitto:
  prometheus:
  users:
