global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  # One job for each deployment, with all its daemons and workers. The rules look for
  # jobs whose names start with haltmon.
  - job_name: haltmon
    static_configs:
      - targets: ["monitor-1:8417", "monitor-2:8417"]
