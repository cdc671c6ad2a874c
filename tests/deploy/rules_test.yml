# For `promtool test rules`. Samples are 5 s apart; a and b are the two instances.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 5s

tests:
  - name: a failover is quiet, but nobody taking over is not
    interval: 5s
    input_series:
      - series: 'up{job="haltmon", instance="a"}'
        values: 1x40
      - series: 'up{job="haltmon", instance="b"}'
        values: 1x40
      - series: 'haltmon_active{job="haltmon", instance="a"}'
        values: 1x3 0x36
      - series: 'haltmon_active{job="haltmon", instance="b"}'
        values: 0x6 1x9 0x23
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonNoActiveInstance", alertstate="firing"})
        eval_time: 30s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonNoActiveInstance", alertstate="firing"})
        eval_time: 45s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonNoActiveInstance", alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{job="haltmon", severity="critical"}', value: 1}]

  - name: a deployment is down while another works
    interval: 5s
    input_series:
      - series: 'up{job="haltmon", instance="a"}'
        values: 0x40
      - series: 'up{job="haltmon-test", instance="b"}'
        values: 1x40
      - series: 'haltmon_active{job="haltmon-test", instance="b"}'
        values: 1x40
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonNoActiveInstance", alertstate="firing"})
        eval_time: 30s
        exp_samples: [{labels: '{job="haltmon", severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonInstanceDown", alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonInstanceDown", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{job="haltmon", severity="warning", instance="a"}', value: 1}]

  - name: there are no targets at all
    interval: 5s
    input_series: []
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonNoActiveInstance", alertstate="firing"})
        eval_time: 30s
        exp_samples: [{labels: '{severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeadMansSwitch", alertstate="firing"})
        eval_time: 30s
        exp_samples: []

  - name: the standby loses the log
    interval: 5s
    input_series:
      - series: 'haltmon_active{job="haltmon", instance="a"}'
        values: 1x40
      - series: 'haltmon_active{job="haltmon", instance="b"}'
        values: 0x40
      - series: 'haltmon_deciding{job="haltmon", instance="a"}'
        values: 1x40
      - series: 'haltmon_deciding{job="haltmon", instance="b"}'
        values: 0x40
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonInstanceCutOff", alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonInstanceCutOff", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{job="haltmon", severity="warning", instance="b"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBehind", alertstate="firing"})
        eval_time: 3m
        exp_samples: []

  - name: the active instance falls behind
    interval: 5s
    input_series:
      - series: 'haltmon_active{job="haltmon", instance="a"}'
        values: 1x40
      - series: 'haltmon_deciding{job="haltmon", instance="a"}'
        values: 1x3 0x36
      - series: 'haltmon_deciding{job="haltmon", instance="b"}'
        values: 1x3 0x36
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBehind", alertstate="firing"})
        eval_time: 30s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBehind", alertstate="firing"})
        eval_time: 45s
        exp_samples: [{labels: '{job="haltmon", severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonInstanceCutOff", alertstate="firing"})
        eval_time: 3m
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeadMansSwitch", alertstate="firing"})
        eval_time: 1m
        exp_samples: [{labels: '{job="haltmon", severity="none"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeadMansSwitch", alertstate="firing"})
        eval_time: 90s
        exp_samples: []

  - name: a feed goes stale and recovers
    interval: 5s
    input_series:
      - series: 'haltmon_feed_stale{job="haltmon", feed="vx", instance="a"}'
        values: 0 1 0
      - series: 'haltmon_feed_stale{job="haltmon", feed="vx", instance="b"}'
        values: 0 0 0
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonFeedStale", alertstate="firing"})
        eval_time: 5s
        exp_samples: [{labels: '{job="haltmon", severity="critical", feed="vx"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonFeedStale", alertstate="firing"})
        eval_time: 10s
        exp_samples: []

  - name: a settlement comes late
    interval: 5s
    input_series:
      - series: 'haltmon_reference_missing{job="haltmon", data="settlement", instance="a"}'
        values: 0 1 0
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonReferenceMissing", alertstate="firing"})
        eval_time: 5s
        exp_samples: [{labels: '{job="haltmon", severity="critical", data="settlement"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonReferenceMissing", alertstate="firing"})
        eval_time: 10s
        exp_samples: []

  - name: workers' lag adds up
    interval: 5s
    input_series:
      - series: 'haltmon_lag_records{job="haltmon", feed="activity", instance="a"}'
        values: 600x20
      - series: 'haltmon_lag_records{job="haltmon", feed="activity", instance="b"}'
        values: 600x20
      - series: 'haltmon_lag_records{job="haltmon", feed="vx", instance="a"}'
        values: 5000x5 0x14
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonLag", alertstate="firing"})
        eval_time: 20s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonLag", alertstate="firing"})
        eval_time: 70s
        exp_samples: [{labels: '{job="haltmon", severity="warning", feed="activity"}', value: 1}]

  - name: the background worker sticks, and catches up
    interval: 5s
    input_series:
      - series: 'haltmon_surveillance_lag_seconds{job="haltmon", instance="a"}'
        values: 1+5x20 1x4
      - series: 'haltmon_surveillance_lag_seconds{job="haltmon", instance="b"}'
        values: 0x25
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonSurveillanceBehind", alertstate="firing"})
        eval_time: 60s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonSurveillanceBehind", alertstate="firing"})
        eval_time: 100s
        exp_samples: [{labels: '{job="haltmon", severity="warning"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonSurveillanceBehind", alertstate="firing"})
        eval_time: 120s
        exp_samples: []

  - name: a halt waits, and is acknowledged
    interval: 5s
    input_series:
      - series: 'haltmon_unacknowledged_halt_age_seconds{job="haltmon", instance="a"}'
        values: 0+5x26 0
      - series: 'haltmon_unacknowledged_halt_age_seconds{job="haltmon", instance="b"}'
        values: 0x27
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonHaltUnacknowledged", alertstate="firing"})
        eval_time: 120s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonHaltUnacknowledged", alertstate="firing"})
        eval_time: 125s
        exp_samples: [{labels: '{job="haltmon", severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonHaltUnacknowledged", alertstate="firing"})
        eval_time: 135s
        exp_samples: []

  - name: one destination stalls
    interval: 5s
    input_series:
      - series: 'haltmon_delivery_backlog_records{job="haltmon", destination="mqtt", instance="a"}'
        values: 1x20
      - series: 'haltmon_delivery_backlog_records{job="haltmon", destination="pager", instance="a"}'
        values: 9x5 0x14
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeliveryBacklog", alertstate="firing"})
        eval_time: 20s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeliveryBacklog", alertstate="firing"})
        eval_time: 70s
        exp_samples: [{labels: '{job="haltmon", severity="critical", destination="mqtt"}', value: 1}]

  - name: two instances are on different logs
    interval: 5s
    input_series:
      - series: 'haltmon_active{job="haltmon", instance="a"}'
        values: 1x20
      - series: 'haltmon_active{job="haltmon", instance="b"}'
        values: 1x20
      - series: 'haltmon_active{job="haltmon-test", instance="c"}'
        values: 1x20
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonSeveralActive", alertstate="firing"})
        eval_time: 10s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonSeveralActive", alertstate="firing"})
        eval_time: 70s
        exp_samples: [{labels: '{job="haltmon", severity="critical"}', value: 1}]

  - name: a record is given up
    interval: 5s
    input_series:
      - series: 'haltmon_delivery_skipped_total{job="haltmon", destination="pager", instance="a"}'
        values: 0x3 1x200
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeliverySkipped", alertstate="firing"})
        eval_time: 30s
        exp_samples: [{labels: '{job="haltmon", severity="critical", destination="pager"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonDeliverySkipped", alertstate="firing"})
        eval_time: 16m
        exp_samples: []

  - name: archive_failed lasts on the active instance
    interval: 5s
    input_series:
      - series: 'haltmon_archive_failed{job="haltmon", instance="a"}'
        values: 1x100
      - series: 'haltmon_archive_failed{job="haltmon", instance="b"}'
        values: 0x100
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonArchiveFailed", alertstate="firing"})
        eval_time: 2m
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonArchiveFailed", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{job="haltmon", severity="warning"}', value: 1}]

  - name: archive_input_at_risk lasts on the active instance
    interval: 5s
    input_series:
      - series: 'haltmon_archive_input_at_risk{job="haltmon", instance="a"}'
        values: 1x100
      - series: 'haltmon_archive_input_at_risk{job="haltmon", instance="b"}'
        values: 0x100
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonArchiveAtRisk", alertstate="firing"})
        eval_time: 2m
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonArchiveAtRisk", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{job="haltmon", severity="critical"}', value: 1}]

  - name: a feed is unreadable, and records are then found to be lost
    interval: 5s
    input_series:
      - series: 'haltmon_feed_unreadable{job="haltmon", instance="a", feed="vx"}'
        values: 0x11 1x11 0x50
      - series: 'haltmon_alerts_total{job="haltmon", instance="a", kind="input_lost"}'
        values: 0x23 1x50
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonFeedUnreadable", alertstate="firing"})
        eval_time: 90s
        exp_samples: [{labels: '{job="haltmon", feed="vx", severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonRecordsLost", alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{job="haltmon", kind="input_lost", severity="critical"}', value: 1}]

  - name: a lasting throttle is named, and a brief one is not
    interval: 5s
    input_series:
      - series: 'haltmon_throttled_seconds_total{job="haltmon", instance="a"}'
        values: 0+4x60
      - series: 'haltmon_throttled_seconds_total{job="haltmon", instance="b"}'
        values: 0x30 1x30
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonThrottled", alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{job="haltmon", instance="a", severity="warning"}', value: 1}]

  - name: a bridge's short break is quiet, but a long one, its death and a gap are not
    interval: 5s
    input_series:
      - series: 'haltmon_bridge_live{job="haltmon", instance="c", dataset="GLBX.MDP3"}'
        values: 1x3 0x3 1x15 0x23 1x50
      - series: 'haltmon_bridge_live{job="haltmon", instance="d", dataset="XCBF.PITCH"}'
        values: 1x59 stale
      - series: 'haltmon_bridge_gaps_total{job="haltmon", instance="c", dataset="GLBX.MDP3"}'
        values: 0x47 1x50
    promql_expr_test:
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBridgeNotLive", alertstate="firing"})
        eval_time: 90s
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBridgeNotLive", alertstate="firing"})
        eval_time: 210s
        exp_samples: [{labels: '{job="haltmon", dataset="GLBX.MDP3", severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBridgeNotLive", alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{job="haltmon", dataset="XCBF.PITCH", severity="critical"}', value: 1}]
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBridgeGap", alertstate="firing"})
        eval_time: 3m
        exp_samples: []
      - expr: count without (alertname, alertstate) (ALERTS{alertname="HaltmonBridgeGap", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{job="haltmon", dataset="GLBX.MDP3", severity="warning"}', value: 1}]
