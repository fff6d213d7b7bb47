# Unit tests for promtool. Each alert must stay quiet on a healthy history, and fire on a bad one.
rule_files: [alerts.yaml]
tests:
  - name: healthy
    interval: 1m
    input_series:
      - {series: 'splittable_leader{pod="a"}', values: 1x20 0x40}
      - {series: 'splittable_leader{pod="b"}', values: 0x22 1x38}
      - {series: 'splittable_longest_wait_seconds{reason="Queued"}', values: 0+50x60}
      - {series: 'splittable_longest_wait_seconds{reason="QuotaExceeded"}', values: 9000+60x60}
      - {series: 'splittable_replans_total{cause="Unschedulable"}', values: 0+0.5x60}
      - {series: 'splittable_replans_total{cause="ShardFailed"}', values: 0+9x60}
      - {series: 'splittable_planning_pass_seconds_bucket{le="4.096"}', values: 0+19x60}
      - {series: 'splittable_planning_pass_seconds_bucket{le="16.384"}', values: 0+20x60}
      - {series: 'splittable_planning_pass_seconds_bucket{le="+Inf"}', values: 0+20x60}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 1h, exp_samples: []}
  - name: failing
    interval: 1m
    input_series:
      - {series: 'splittable_leader{pod="a"}', values: 0x60}
      - {series: 'splittable_longest_wait_seconds{reason="Queued"}', values: 3000+60x60}
      - {series: 'splittable_replans_total{cause="Unschedulable"}', values: 0+1x60}
      - {series: 'splittable_planning_pass_seconds_bucket{le="4.096"}', values: 0+10x60}
      - {series: 'splittable_planning_pass_seconds_bucket{le="16.384"}', values: 0+20x60}
      - {series: 'splittable_planning_pass_seconds_bucket{le="+Inf"}', values: 0+20x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="SplittableHasNoLeader"}', value: 1}
          - {labels: '{alertname="SplittableTasksStarve"}', value: 1}
          - {labels: '{alertname="SplittablePlansAreRefused"}', value: 1}
          - {labels: '{alertname="SplittablePassesAreSlow"}', value: 1}
  - name: no replica can be scraped
    interval: 1m
    input_series: []
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{alertname="SplittableHasNoLeader"}', value: 1}]
