# Expects the scrape job to be called tailwatch. docs/operations.md says what to do for each alert.
groups:
  - name: tailwatch-service
    rules:
      - alert: TailwatchDown
        expr: up{job="tailwatch"} == 0 or absent(up{job="tailwatch"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Tailwatch cannot be scraped{{ with $labels.instance }} at {{ . }}{{ end }}."

      - alert: TailwatchNotReady
        expr: tailwatch_ready == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is still restoring, or is cut off from its broker."

      # Each instance counts from zero, and usually finds a loss before its first scrape.
      - alert: TailwatchTicksLost
        expr: |
          increase(tailwatch_lost_records_total[1h]) > 0
            or (tailwatch_lost_records_total > 0 unless tailwatch_lost_records_total offset 1h)
        labels: { severity: critical }
        annotations:
          summary: "Kafka deleted ticks before {{ $labels.instance }} had read them."

      - alert: TailwatchFeedDown
        expr: max(tailwatch_feed_connected) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No instance is reading the live feed."

      - alert: TailwatchFeedLosingTicks
        expr: increase(tailwatch_feed_shed_total[10m]) > 0 or increase(tailwatch_feed_gaps_total[10m]) > 5
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is missing ticks of the live feed."

      - alert: TailwatchLagGrowing
        expr: tailwatch_lag > 10000 and deriv(tailwatch_lag[5m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Partition {{ $labels.partition }} is {{ $value | humanize }} records behind, and losing ground."

      - alert: TailwatchSlowPublishing
        expr: histogram_quantile(0.99, rate(tailwatch_publish_latency_seconds_bucket[5m])) > 2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "On {{ $labels.instance }}, 1% of batches take over {{ $value | humanizeDuration }} to publish."

      # Fires every night for a market that closes: mute it outside trading hours.
      - alert: TailwatchNoTicks
        expr: sum by (job) (rate(tailwatch_ticks_total[5m])) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No instance has read a tick for ten minutes.

      - alert: TailwatchRejectingTicks
        expr: |
          sum by (job, reason) (rate(tailwatch_rejected_total{reason!="outside-session"}[5m]))
            / on (job) group_left sum by (job) (rate(tailwatch_ticks_total[5m])) > 0.01
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of ticks are rejected as {{ $labels.reason }}."

      - alert: TailwatchRefitsFailing
        expr: |
          sum by (job) (increase(tailwatch_refits_total{outcome="failed"}[1h])) > 2
            or max by (job, asset) (tailwatch_alert_firing{rule="refit-failing"})
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Re-fits{{ with $labels.asset }} of {{ . }}{{ end }} keep failing or being refused, so parameters are growing old."

      - alert: TailwatchDroppingClients
        expr: increase(tailwatch_websocket_disconnects_total{reason="slow"}[15m]) > 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps disconnecting clients that read too slowly."

      - alert: TailwatchWebhookLosingAlerts
        expr: |
          sum by (job) (increase(tailwatch_webhook_deliveries_total{outcome=~"failed|dropped"}[15m])) > 0
            or max by (job) (min_over_time(tailwatch_webhook_queue[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Some alerts have not reached the webhook.

      - alert: TailwatchReceiverFailing
        expr: |
          max by (job, receiver) (tailwatch_receiver_wait_seconds) > 300
            or sum by (job, receiver) (increase(tailwatch_receiver_alerts_total{outcome=~"failed|dropped"}[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "Alerts are not reaching the receiver {{ $labels.receiver }}."

      - alert: TailwatchRecordIncomplete
        expr: tailwatch_archive_lost_events > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} could not write {{ $value }} events to its record."

  # For those who route risk alerts through Prometheus. Leave this group out beside an alertmanager receiver.
  - name: tailwatch-risk
    rules:
      # Every instance reports the alerts of all, hence max rather than sum.
      - alert: TailwatchTailAlertFiring
        expr: max without (instance, pod) (tailwatch_alert_firing{rule=~"tail-spike|tail-index"})
        annotations:
          summary: "{{ $labels.asset }}: {{ $labels.name }} is firing on the {{ $labels.side }} tail."

      - alert: TailwatchRiskAlertFiring
        expr: max without (instance, pod) (tailwatch_alert_firing{rule!~"tail-spike|tail-index|refit-failing"})
        annotations:
          summary: "{{ $labels.asset }}: {{ $labels.name }} is firing."
