# For `promtool test rules`.
rule_files: [../../deploy/prometheus/alerts.yaml]

tests:
  - name: a healthy service that is catching up
    interval: 1m
    input_series:
      - series: 'up{job="tailwatch",instance="a"}'
        values: 1x20
      - series: 'tailwatch_ready{job="tailwatch",instance="a"}'
        values: 1x20
      - series: 'tailwatch_lag{job="tailwatch",instance="a",partition="3"}'
        values: 90000-1000x20
      - series: 'tailwatch_publish_latency_seconds_bucket{job="tailwatch",instance="a",le="1"}'
        values: 0+60x20
      - series: 'tailwatch_publish_latency_seconds_bucket{job="tailwatch",instance="a",le="4"}'
        values: 0+60x20
      - series: 'tailwatch_publish_latency_seconds_bucket{job="tailwatch",instance="a",le="+Inf"}'
        values: 0+60x20
      - series: 'tailwatch_ticks_total{job="tailwatch",instance="a"}'
        values: 0+6000x20
      - series: 'tailwatch_rejected_total{job="tailwatch",instance="a",reason="late"}'
        values: 0+6x20
      - series: 'tailwatch_rejected_total{job="tailwatch",instance="a",reason="outside-session"}'
        values: 0+3000x20
      - series: 'tailwatch_refits_total{job="tailwatch",instance="a",outcome="failed"}'
        values: 0x20
      - series: 'tailwatch_websocket_disconnects_total{job="tailwatch",instance="a",reason="shutdown"}'
        values: 0+1x20
      - series: 'tailwatch_webhook_deliveries_total{job="tailwatch",instance="a",outcome="delivered"}'
        values: 0+1x20
      - series: 'tailwatch_receiver_wait_seconds{job="tailwatch",instance="a",receiver="slack-1"}'
        values: 2x20
      - series: 'tailwatch_archive_lost_events{job="tailwatch",instance="a"}'
        values: 0x20
    promql_expr_test:
      - { expr: ALERTS, eval_time: 20m, exp_samples: [] }

  - name: a service with every fault that can come together
    interval: 1m
    input_series:
      - series: 'up{job="tailwatch",instance="a"}'
        values: 0x20
      - series: 'tailwatch_ready{job="tailwatch",instance="a"}'
        values: 0x20
      - series: 'tailwatch_lag{job="tailwatch",instance="a",partition="3"}'
        values: 20000+1000x20
      - series: 'tailwatch_publish_latency_seconds_bucket{job="tailwatch",instance="a",le="1"}'
        values: 0x20
      - series: 'tailwatch_publish_latency_seconds_bucket{job="tailwatch",instance="a",le="4"}'
        values: 0+60x20
      - series: 'tailwatch_publish_latency_seconds_bucket{job="tailwatch",instance="a",le="+Inf"}'
        values: 0+60x20
      - series: 'tailwatch_ticks_total{job="tailwatch",instance="a"}'
        values: 0+6000x20
      - series: 'tailwatch_rejected_total{job="tailwatch",instance="a",reason="late"}'
        values: 0+300x20
      - series: 'tailwatch_rejected_total{job="tailwatch",instance="a",reason="outside-session"}'
        values: 0+3000x20
      - series: 'tailwatch_refits_total{job="tailwatch",instance="a",outcome="failed"}'
        values: 0+1x20
      - series: 'tailwatch_websocket_disconnects_total{job="tailwatch",instance="a",reason="slow"}'
        values: 0+1x20
      - series: 'tailwatch_webhook_deliveries_total{job="tailwatch",instance="a",outcome="dropped"}'
        values: 0+1x20
      - series: 'tailwatch_alert_firing{job="tailwatch",instance="a",asset="IBM",rule="tail-spike",name="tail-spike",side="left",severity="critical"}'
        values: 1x20
      - series: 'tailwatch_alert_firing{job="tailwatch",instance="b",asset="IBM",rule="tail-spike",name="tail-spike",side="left",severity="critical"}'
        values: 1x20
      - series: 'tailwatch_alert_firing{job="tailwatch",instance="a",asset="desk",rule="portfolio-limit",name="var-0.99",severity="warning"}'
        values: 1x20
      - series: 'tailwatch_receiver_wait_seconds{job="tailwatch",instance="a",receiver="slack-1"}'
        values: 0+60x20
      - series: 'tailwatch_archive_lost_events{job="tailwatch",instance="a"}'
        values: 40x20
    alert_rule_test:
      - alertname: TailwatchDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, severity: critical }
            exp_annotations: { summary: "Tailwatch cannot be scraped at a." }
      - alertname: TailwatchNotReady
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, severity: critical }
            exp_annotations: { summary: "a is still restoring, or is cut off from its broker." }
      - alertname: TailwatchLagGrowing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, partition: "3", severity: warning }
            exp_annotations: { summary: "Partition 3 is 40k records behind, and losing ground." }
      - alertname: TailwatchSlowPublishing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, severity: warning }
            exp_annotations: { summary: "On a, 1% of batches take over 3.97s to publish." }
      - alertname: TailwatchRejectingTicks
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, reason: late, severity: warning }
            exp_annotations: { summary: "5% of ticks are rejected as late." }
      - alertname: TailwatchRefitsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, severity: warning }
            exp_annotations:
              { summary: "Re-fits keep failing or being refused, so parameters are growing old." }
      - alertname: TailwatchDroppingClients
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, reason: slow, severity: warning }
            exp_annotations: { summary: "a keeps disconnecting clients that read too slowly." }
      - alertname: TailwatchWebhookLosingAlerts
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, severity: warning }
            exp_annotations: { summary: "Some alerts have not reached the webhook." }
      - alertname: TailwatchTailAlertFiring
        eval_time: 20m
        exp_alerts:
          - exp_labels:
              {
                job: tailwatch,
                asset: IBM,
                rule: tail-spike,
                name: tail-spike,
                side: left,
                severity: critical,
              }
            exp_annotations: { summary: "IBM: tail-spike is firing on the left tail." }
      - alertname: TailwatchRiskAlertFiring
        eval_time: 20m
        exp_alerts:
          - exp_labels:
              { job: tailwatch, asset: desk, rule: portfolio-limit, name: var-0.99, severity: warning }
            exp_annotations: { summary: "desk: var-0.99 is firing." }
      - alertname: TailwatchReceiverFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, receiver: slack-1, severity: critical }
            exp_annotations: { summary: "Alerts are not reaching the receiver slack-1." }
      - alertname: TailwatchRecordIncomplete
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, severity: warning }
            exp_annotations: { summary: "a could not write 40 events to its record." }

  - name: a feed that has stopped
    interval: 1m
    input_series:
      - series: 'tailwatch_ticks_total{job="tailwatch",instance="a"}'
        values: 500x20
    alert_rule_test:
      - alertname: TailwatchNoTicks
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, severity: warning }
            exp_annotations: { summary: "No instance has read a tick for ten minutes." }

  - name: a loss found before the first scrape
    interval: 1m
    input_series:
      - series: 'tailwatch_lost_records_total{job="tailwatch",instance="a"}'
        values: 70x90
    alert_rule_test:
      - alertname: TailwatchTicksLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: tailwatch, instance: a, severity: critical }
            exp_annotations: { summary: "Kafka deleted ticks before a had read them." }
      - { alertname: TailwatchTicksLost, eval_time: 80m, exp_alerts: [] }

  - name: a live feed that sheds ticks and then is read by no instance
    interval: 1m
    input_series:
      - series: 'tailwatch_feed_connected{job="tailwatch",instance="a"}'
        values: 1x10 0x10
      - series: 'tailwatch_feed_connected{job="tailwatch",instance="b"}'
        values: 0x20
      - series: 'tailwatch_feed_shed_total{job="tailwatch",instance="a"}'
        values: 0+100x20
    alert_rule_test:
      - { alertname: TailwatchFeedDown, eval_time: 10m, exp_alerts: [] }
      - alertname: TailwatchFeedDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No instance is reading the live feed." }
      - alertname: TailwatchFeedLosingTicks
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: tailwatch, instance: a }
            exp_annotations: { summary: "a is missing ticks of the live feed." }
