# Alerts about the monitor itself. Alerts about the market are the monitor's own job.
# An instance that is not active reports 0, so `max by (job)` is the active one's view.
groups:
  - name: haltmon
    rules:
      - alert: HaltmonNoActiveInstance
        expr: |
          (count by (job) (up{job=~"haltmon.*"}) unless on (job) haltmon_active == 1)
          or absent(up{job=~"haltmon.*"})
        # Longer than a failover.
        for: 20s
        labels:
          severity: critical
        annotations:
          summary: No instance is deciding. A halt would be missed.
          runbook: docs/runbook.md#haltmonnoactiveinstance

      - alert: HaltmonSeveralActive
        expr: sum by (job) (haltmon_active) > 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Several instances are active, so they are not on one log.
          runbook: docs/runbook.md#haltmonseveralactive

      - alert: HaltmonInstanceDown
        expr: up{job=~"haltmon.*"} == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          runbook: docs/runbook.md#haltmoninstancedown

      - alert: HaltmonInstanceCutOff
        expr: haltmon_deciding == 0 and on (job) max by (job) (haltmon_deciding) == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot follow the log, so it could not take over."
          runbook: docs/runbook.md#haltmoninstancecutoff

      - alert: HaltmonFeedStale
        expr: max by (job, feed) (haltmon_feed_stale) == 1
        labels:
          severity: critical
        annotations:
          summary: The {{ $labels.feed }} feed is silent while it should be live.
          runbook: docs/runbook.md#haltmonfeedstale

      - alert: HaltmonFeedUnreadable
        expr: max by (job, feed) (haltmon_feed_unreadable) == 1
        labels:
          severity: critical
        annotations:
          summary: A topic or partition of the {{ $labels.feed }} feed cannot be read.
          runbook: docs/runbook.md#haltmonfeedunreadable

      - alert: HaltmonRecordsLost
        expr: sum by (job, kind) (increase(haltmon_alerts_total{kind=~"input_lost|output_lost"}[15m])) > 0
        labels:
          severity: critical
        annotations:
          summary: Kafka has lost records ({{ $labels.kind }}).
          runbook: docs/runbook.md#haltmonrecordslost

      - alert: HaltmonThrottled
        expr: rate(haltmon_throttled_seconds_total[1m]) > 0.05
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A Kafka quota is holding up {{ $labels.instance }}.
          runbook: docs/runbook.md#haltmonthrottled

      - alert: HaltmonReferenceMissing
        expr: max by (job, data) (haltmon_reference_missing) == 1
        labels:
          severity: critical
        annotations:
          summary: There is no {{ $labels.data }}, so a rule is blind or soon will be.
          runbook: docs/runbook.md#haltmonreferencemissing

      - alert: HaltmonBehind
        expr: max by (job) (haltmon_active == 1 and haltmon_deciding == 0)
        for: 20s
        labels:
          severity: critical
        annotations:
          summary: The active instance is behind its input. Decisions are late.
          runbook: docs/runbook.md#haltmonbehind

      - alert: HaltmonLag
        expr: sum by (job, feed) (haltmon_lag_records) > 1000
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} records of the {{ $labels.feed }} feed wait to be applied."
          runbook: docs/runbook.md#haltmonlag

      - alert: HaltmonSurveillanceBehind
        expr: max by (job) (haltmon_surveillance_lag_seconds) > 30
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: Surveillance is {{ $value | humanizeDuration }} behind. Halts are not delayed.
          runbook: docs/runbook.md#haltmonsurveillancebehind

      - alert: HaltmonHaltUnacknowledged
        expr: max by (job) (haltmon_unacknowledged_halt_age_seconds) > 120
        labels:
          severity: critical
        annotations:
          summary: Nobody has acknowledged a halt for over two minutes.
          runbook: docs/runbook.md#haltmonhaltunacknowledged

      - alert: HaltmonDeliveryBacklog
        expr: max by (job, destination) (haltmon_delivery_backlog_records) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Decisions or alerts are not reaching {{ $labels.destination }}.
          runbook: docs/runbook.md#haltmondeliverybacklog

      - alert: HaltmonDeliverySkipped
        expr: sum by (job, destination) (increase(haltmon_delivery_skipped_total[15m])) > 0
        labels:
          severity: critical
        annotations:
          summary: A decision or alert will never reach {{ $labels.destination }}.
          runbook: docs/runbook.md#haltmondeliveryskipped

      - alert: HaltmonArchiveFailed
        expr: max by (job) (haltmon_archive_failed) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A Business Day could not be archived, or does not verify.
          runbook: docs/runbook.md#haltmonarchivefailed

      - alert: HaltmonArchiveAtRisk
        expr: max by (job) (haltmon_archive_input_at_risk) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Kafka may delete a Business Day's input before it is archived.
          runbook: docs/runbook.md#haltmonarchiveatrisk

      - alert: HaltmonBridgeNotLive
        # Also for a bridge that has stopped answering in the last hour.
        expr: |
          count by (job, dataset) (max_over_time(haltmon_bridge_live[1h]))
          unless on (job, dataset) haltmon_bridge_live == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The bridge is not publishing live data from {{ $labels.dataset }}.
          runbook: docs/runbook.md#haltmonbridgenotlive

      - alert: HaltmonBridgeGap
        expr: sum by (job, dataset) (increase(haltmon_bridge_gaps_total[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Records of {{ $labels.dataset }} were lost, so a halt may have been missed.
          runbook: docs/runbook.md#haltmonbridgegap

      - alert: HaltmonDeadMansSwitch
        expr: max by (job) (max_over_time(haltmon_deciding[1m])) == 1
        labels:
          severity: none
        annotations:
          summary: Fires while the monitor and Prometheus both work. Page when it stops.
          runbook: docs/runbook.md#haltmondeadmansswitch
