# Each alert has a section in docs/operations/runbook.md.
groups:
  - name: taktd-daemon
    rules:
      - alert: TaktdDown
        expr: up{job="taktd"} == 0 or absent(up{job="taktd"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: A daemon cannot be scraped.}

      - alert: TaktdNoPartitions
        expr: count by (job) (up{job="taktd"} == 1) unless count by (job) (taktd_lag_events)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Daemons run, but none holds a partition, so nothing is planned."}

      - alert: TaktdRestoringOften
        expr: >-
          increase(taktd_partition_restores_total[15m])
          > on (job, instance) 5 * count by (job, instance) (max_over_time(taktd_lag_events[15m]))
        labels: {severity: critical}
        annotations: {summary: Commits keep failing or partitions keep moving.}

      - alert: TaktdLagging
        expr: taktd_lag_events > 1000
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Events pile up in partition {{ $labels.partition }}."}

      - alert: TaktdSlowReaction
        expr: histogram_quantile(0.99, rate(taktd_reaction_seconds_bucket[5m])) > 2.5
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The slowest 1% of events wait over 2.5 s for their segment.}

      - alert: TaktdSolverFailing
        expr: increase(taktd_solver_failures_total[15m]) > 3
        labels: {severity: warning}
        annotations: {summary: "Solves keep ending in {{ $labels.reason }}."}

      - alert: TaktdEngineFallback
        expr: sum by (job, engine, feature) (increase(taktd_engine_fallbacks_total[1h])) > 10
        labels: {severity: info}
        annotations: {summary: "The engine {{ $labels.engine }} is passed over, since it lacks {{ $labels.feature }}."}

      - alert: TaktdPlannerFault
        expr: increase(taktd_planner_faults_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: Planning failed and a shop went back to its checkpoint.}

  - name: taktd-shops
    rules:
      - alert: TaktdRejectingEvents
        expr: >-
          sum by (job) (rate(taktd_rejections_total[10m])) / sum by (job) (rate(taktd_events_total[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Over 5% of events are rejected.}

      - alert: TaktdWorkWaiting
        expr: max by (job, shop, reason) (taktd_unplanned_operations{reason!="waiting_for_material"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Work in {{ $labels.shop }} cannot be planned: {{ $labels.reason }}."}

      - alert: TaktdMaterialShort
        expr: max by (job, shop, material) (taktd_material_shortfall) > 0
        for: 1h
        labels: {severity: info}
        annotations: {summary: "Stock and deliveries of {{ $labels.material }} do not cover the work in {{ $labels.shop }}."}

      - alert: TaktdManyWarnings
        expr: sum by (job, code) (increase(taktd_warnings_total[1h])) > 50
        labels: {severity: info}
        annotations: {summary: "Events keep getting the warning {{ $labels.code }}."}

      - alert: TaktdJobsLate
        expr: max by (job, shop) (taktd_late_jobs / (taktd_open_jobs >= 5)) > 0.25
        for: 30m
        labels: {severity: info}
        annotations: {summary: "Over a quarter of the open jobs in {{ $labels.shop }} will be late."}
