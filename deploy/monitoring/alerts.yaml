# Prometheus rules. Every coordinator reports the whole cluster, so they aggregate over `instance`.
groups:
  - name: shoal
    rules:
      - alert: ShoalShardUnavailable
        expr: min by (job) (shoal_shards_unavailable) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value }} shards have no copy in sync, so their collections refuse reads and writes.'
          description: '`shoal status` names them.'
      - alert: ShoalCutOffFromNats
        expr: shoal_nats_connected == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'Coordinator {{ $labels.instance }} cannot reach NATS.'
      - alert: ShoalWorkerDown
        expr: max by (job, worker, host) (shoal_worker_up) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'Worker {{ $labels.worker }} on {{ $labels.host }} does not answer.'
          description: 'Start it again, or give it up with `shoal drain`.'
      - alert: ShoalShardUnderreplicated
        expr: min by (job) (shoal_shards_underreplicated) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} shards have fewer copies in sync than are wanted.'
      - alert: ShoalReplicaLagging
        expr: min by (job, worker, host) (shoal_replica_lag_records) > 1000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'A copy on worker {{ $labels.worker }} is {{ $value }} log records behind.'
      - alert: ShoalDiskFilling
        expr: min by (job, worker, host) (predict_linear(shoal_worker_disk_room_bytes[30m], 4 * 3600)) <= 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The disk of worker {{ $labels.worker }} is full, or will be within four hours.'
      - alert: ShoalOperationsFailing
        expr: |
          sum by (job) (rate(shoal_operation_failures_total{code=~"internal|damaged|unavailable|overloaded|diskFull"}[5m]))
            / sum by (job) (rate(shoal_operation_duration_seconds_count[5m])) > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value | humanizePercentage }} of operations fail through no fault of their callers.'
      - alert: ShoalSearchesSlow
        expr: |
          histogram_quantile(0.99, sum by (job, le) (
            rate(shoal_operation_duration_seconds_bucket{operation=~"POST /v1/(fts|vector-search|hybrid-search)"}[5m])
          )) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'One search in a hundred takes over {{ $value | humanizeDuration }}.'
      - alert: ShoalEmbeddingStalled
        expr: min by (job) (shoal_embedding_stalled_shards) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'New documents are not being embedded.'
          description: '/v1/vector-stats gives the reason.'
