groups:
  - name: splittable
    rules:
      - alert: SplittableHasNoLeader
        expr: absent(splittable_leader == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of Splittable is the leader.
          description: >-
            No task is planned and no shard is replaced. Running shards go on. Check the controller's pods and their
            logs, and that Prometheus can scrape them.
      - alert: SplittableTasksStarve
        expr: >-
          max by (reason) (splittable_longest_wait_seconds{
          reason=~"InsufficientCapacity|ShardLimits|UnmetConstraints|NoDomainFits|Queued"}) > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A task has waited for nodes for over an hour.
          description: >-
            It has waited for {{ $value | humanizeDuration }}, and its reason is {{ $labels.reason }}.
            `kubectl get st -A -o wide` says what it needs.
      - alert: SplittablePlansAreRefused
        expr: >-
          sum by (cause) (increase(splittable_replans_total{cause=~"Unschedulable|KubeletRejected|PodsRefused"}[15m])) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Planned shards keep being refused.
          description: >-
            About {{ $value | printf "%.0f" }} were given up in 15 minutes with the cause {{ $labels.cause }}. Another
            scheduler may be taking their capacity, or a rule applies that the planner does not foresee. The tasks'
            events have the refusals.
      - alert: SplittablePassesAreSlow
        expr: histogram_quantile(0.9, sum by (le) (rate(splittable_planning_pass_seconds_bucket[10m]))) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Planning passes are slow.
          description: >-
            One pass in ten takes over {{ $value | humanizeDuration }}, and every new task waits for a pass. Give the
            controller more CPU, or look for an unusually long queue.
