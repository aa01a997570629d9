# promtool test rules deploy/prometheus/alerts.test.yml
# Each case holds a healthy series, or a quiet time, beside the bad one.
rule_files: [alerts.yml]
tests:
  - name: a restart is no outage
    interval: 1m
    input_series:
      - {series: 'up{job="taktd",instance="a"}', values: 1 0 1 1 1}
      - {series: 'up{job="taktd",instance="b"}', values: 1 0 0 0 0}
    alert_rule_test:
      - {alertname: TaktdDown, eval_time: 2m}
      - alertname: TaktdDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: taktd, instance: b}
            exp_annotations: &down {summary: A daemon cannot be scraped.}

  - name: no target at all is an outage
    interval: 1m
    alert_rule_test:
      - alertname: TaktdDown
        eval_time: 3m
        exp_alerts:
          - {exp_labels: {severity: critical, job: taktd}, exp_annotations: *down}

  - name: one daemon may stand by, but not all
    interval: 1m
    input_series:
      - {series: 'up{job="taktd",instance="a"}', values: 1x20}
      - {series: 'up{job="taktd",instance="b"}', values: 1x20}
      - {series: 'taktd_lag_events{job="taktd",instance="a",partition="0"}', values: 0x10 stale}
    alert_rule_test:
      - {alertname: TaktdNoPartitions, eval_time: 15m}
      - alertname: TaktdNoPartitions
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical, job: taktd}
            exp_annotations: {summary: "Daemons run, but none holds a partition, so nothing is planned."}

  - name: restores count for each partition
    interval: 1m
    input_series:
      - {series: 'taktd_partition_restores_total{job="taktd",instance="a"}', values: 0+0.5x20}
      - {series: 'taktd_lag_events{job="taktd",instance="a",partition="0"}', values: 0x20}
      - {series: 'taktd_lag_events{job="taktd",instance="a",partition="1"}', values: 0x20}
      - {series: 'taktd_partition_restores_total{job="taktd",instance="b"}', values: 0+0.5x20}
      - {series: 'taktd_lag_events{job="taktd",instance="b",partition="2"}', values: 0x20}
    alert_rule_test:
      - alertname: TaktdRestoringOften
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, job: taktd, instance: b}
            exp_annotations: {summary: Commits keep failing or partitions keep moving.}

  - name: a burst that drains is no lag
    interval: 1m
    input_series:
      - {series: 'taktd_lag_events{partition="0"}', values: 9000 5000 2000 0x5}
      - {series: 'taktd_lag_events{partition="1"}', values: 2000+100x7}
    alert_rule_test:
      - {alertname: TaktdLagging, eval_time: 2m}
      - alertname: TaktdLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, partition: "1"}
            exp_annotations: {summary: Events pile up in partition 1.}

  - name: the tail of the reaction time counts
    interval: 1m
    input_series:
      - {series: 'taktd_reaction_seconds_bucket{instance="a",le="2.5"}', values: 0+999x15}
      - {series: 'taktd_reaction_seconds_bucket{instance="a",le="5.0"}', values: 0+1000x15}
      - {series: 'taktd_reaction_seconds_bucket{instance="a",le="+Inf"}', values: 0+1000x15}
      - {series: 'taktd_reaction_seconds_bucket{instance="b",le="2.5"}', values: 0+950x15}
      - {series: 'taktd_reaction_seconds_bucket{instance="b",le="5.0"}', values: 0+1000x15}
      - {series: 'taktd_reaction_seconds_bucket{instance="b",le="+Inf"}', values: 0+1000x15}
    alert_rule_test:
      - alertname: TaktdSlowReaction
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: The slowest 1% of events wait over 2.5 s for their segment.}

  - name: a single failed solve is normal
    interval: 1m
    input_series:
      - {series: 'taktd_solver_failures_total{reason="timeout"}', values: 0x5 1x9}
      - {series: 'taktd_solver_failures_total{reason="crash"}', values: 0+1x15}
    alert_rule_test:
      - alertname: TaktdSolverFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, reason: crash}
            exp_annotations: {summary: Solves keep ending in crash.}

  - name: a single fault alerts, and then clears
    interval: 1m
    input_series:
      - {series: taktd_planner_faults_total, values: 0x5 1x25}
    alert_rule_test:
      - {alertname: TaktdPlannerFault, eval_time: 5m}
      - alertname: TaktdPlannerFault
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Planning failed and a shop went back to its checkpoint.}
      - {alertname: TaktdPlannerFault, eval_time: 30m}

  - name: rejections count as a share of all events
    interval: 1m
    input_series:
      - {series: 'taktd_events_total{job="taktd",outcome="applied"}', values: 0+100x40}
      - {series: 'taktd_events_total{job="taktd",outcome="rejected"}', values: 0+1x15 35+20x24}
      - {series: 'taktd_rejections_total{job="taktd",code="invalid"}', values: 0+1x15 35+20x24}
    alert_rule_test:
      - {alertname: TaktdRejectingEvents, eval_time: 15m}
      - alertname: TaktdRejectingEvents
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: taktd}
            exp_annotations: {summary: Over 5% of events are rejected.}

  - name: waiting work is followed from one daemon to the next
    interval: 1m
    input_series:
      - {series: 'taktd_unplanned_operations{instance="a",shop="cell-7",reason="breakdown"}', values: 4x15 stale}
      - {series: 'taktd_unplanned_operations{instance="b",shop="cell-7",reason="breakdown"}', values: _x16 4x20}
      - {series: 'taktd_unplanned_operations{instance="b",shop="cell-8",reason="breakdown"}', values: 4x20 0x15}
    alert_rule_test:
      - alertname: TaktdWorkWaiting
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: warning, shop: cell-7, reason: breakdown}
            exp_annotations: {summary: "Work in cell-7 cannot be planned: breakdown."}

  - name: a shortage that is soon covered is none
    interval: 1m
    input_series:
      - {series: 'taktd_material_shortfall{shop="cell-7",material="sheet"}', values: 8x70}
      - {series: 'taktd_material_shortfall{shop="cell-7",material="bar"}', values: 8x30 stale}
    alert_rule_test:
      - alertname: TaktdMaterialShort
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: info, shop: cell-7, material: sheet}
            exp_annotations: {summary: Stock and deliveries of sheet do not cover the work in cell-7.}

  - name: a few warnings are normal
    interval: 1m
    input_series:
      - {series: 'taktd_warnings_total{code="overused"}', values: 0+2x60}
      - {series: 'taktd_warnings_total{code="no_effect"}', values: 0+0.2x60}
    alert_rule_test:
      - alertname: TaktdManyWarnings
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: info, code: overused}
            exp_annotations: {summary: Events keep getting the warning overused.}

  - name: an engine may be passed over now and then
    interval: 1m
    input_series:
      - {series: 'taktd_engine_fallbacks_total{engine="dp",feature="setups"}', values: 0+1x60}
      - {series: 'taktd_engine_fallbacks_total{engine="dp",feature="pins"}', values: 0x30 2x29}
    alert_rule_test:
      - alertname: TaktdEngineFallback
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: info, engine: dp, feature: setups}
            exp_annotations: {summary: "The engine dp is passed over, since it lacks setups."}

  - name: one late job of two is no trend
    interval: 1m
    input_series:
      - {series: 'taktd_late_jobs{shop="cell-7"}', values: 6x35}
      - {series: 'taktd_open_jobs{shop="cell-7"}', values: 20x35}
      - {series: 'taktd_late_jobs{shop="cell-8"}', values: 1x35}
      - {series: 'taktd_open_jobs{shop="cell-8"}', values: 2x35}
    alert_rule_test:
      - alertname: TaktdJobsLate
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: info, shop: cell-7}
            exp_annotations: {summary: Over a quarter of the open jobs in cell-7 will be late.}
