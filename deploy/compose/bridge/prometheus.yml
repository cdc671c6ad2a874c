global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: haltmon
    static_configs:
      - targets: ["monitor-1:8417", "monitor-2:8417", "bridge:8419"]
