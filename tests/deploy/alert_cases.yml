# For `promtool test rules`: each alert fires on its trouble, and none on a healthy cell.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy cell
    interval: 1m
    input_series:
      - {series: 'up{job="smaclamp"}', values: 1x400}
      - {series: smaclamp_scan_stalled, values: 0x400}
      - {series: 'smaclamp_faults_total{clamp="vise"}', values: 7x350 8x50}
      - {series: 'smaclamp_scan_lateness_seconds{statistic="p99"}', values: 0.003x400}
      - {series: 'smaclamp_scan_lateness_seconds{statistic="max"}', values: 0.05x400}
      - {series: smaclamp_scan_period_seconds, values: 0.02x400}
      - {series: 'smaclamp_link_errors_total{link="io"}', values: 20x395 21x5}
      - {series: 'smaclamp_clamp_seconds_sum{clamp="vise"}', values: 0+10x400}
      - {series: 'smaclamp_clamp_seconds_count{clamp="vise"}', values: 0+1x400}
      - {series: 'smaclamp_remaining_life_ratio{clamp="vise"}', values: 0.9x400}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 400m, exp_samples: []}

  - name: a cell with every trouble
    interval: 1m
    input_series:
      - {series: 'up{job="smaclamp"}', values: 0x400}
      - {series: smaclamp_scan_stalled, values: 1x400}
      - {series: 'smaclamp_trouble{clamp="vise",trouble="broken_wire",severity="fault"}', values: 1x400}
      - {series: 'smaclamp_trouble{clamp="vise",trouble="air_failed",severity="warning"}', values: 1x400}
      - {series: 'smaclamp_faults_total{clamp="vise"}', values: 0x390 1+1x9}
      - {series: 'smaclamp_scan_lateness_seconds{statistic="p99"}', values: 0.03x400}
      - {series: smaclamp_scan_period_seconds, values: 0.02x400}
      - {series: 'smaclamp_link_errors_total{link="io"}', values: 0+1x400}
      - {series: 'smaclamp_clamp_seconds_sum{clamp="vise"}', values: 0+10x300 3020+20x99}
      - {series: 'smaclamp_clamp_seconds_count{clamp="vise"}', values: 0+1x400}
      - {series: 'smaclamp_remaining_life_ratio{clamp="vise"}', values: 0.1x400}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 400m
        exp_samples:
          - {labels: '{alertname="SmaclampDown"}', value: 1}
          - {labels: '{alertname="SmaclampScanStalled"}', value: 1}
          - {labels: '{alertname="SmaclampFault"}', value: 1}
          - {labels: '{alertname="SmaclampWarning"}', value: 1}
          - {labels: '{alertname="SmaclampFaultsRecur"}', value: 1}
          - {labels: '{alertname="SmaclampScanLate"}', value: 1}
          - {labels: '{alertname="SmaclampLinkErrors"}', value: 1}
          - {labels: '{alertname="SmaclampClampingSlower"}', value: 1}
          - {labels: '{alertname="SmaclampElementAgeing"}', value: 1}
