# Example alerts, for maintenance. They come seconds late at best: a machine is stopped by its PLC, from Clamped.
groups:
  - name: smaclamp
    rules:
      - alert: SmaclampDown
        expr: up{job="smaclamp"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: SmaclampScanStalled
        expr: smaclamp_scan_stalled == 1
        labels: {severity: critical}
        annotations:
          summary: "The scan of {{ $labels.instance }} has stalled."

      - alert: SmaclampFault
        expr: smaclamp_trouble{severity="fault"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.clamp }} has the fault {{ $labels.trouble }}."

      - alert: SmaclampWarning
        expr: smaclamp_trouble{severity="warning"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.clamp }} has the warning {{ $labels.trouble }}."

      # Faults that are reset between two scrapes show only here.
      - alert: SmaclampFaultsRecur
        expr: increase(smaclamp_faults_total[1h]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.clamp }} keeps faulting."

      - alert: SmaclampScanLate
        expr: smaclamp_scan_lateness_seconds{statistic="p99"} > ignoring(statistic) smaclamp_scan_period_seconds
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Scans of {{ $labels.instance }} start more than a period late."

      - alert: SmaclampLinkErrors
        expr: increase(smaclamp_link_errors_total[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "Modbus transactions with {{ $labels.link }} keep failing."

      - alert: SmaclampClampingSlower
        expr: |
          rate(smaclamp_clamp_seconds_sum[1h]) / rate(smaclamp_clamp_seconds_count[1h])
            > 1.3 * rate(smaclamp_clamp_seconds_sum[7d]) / rate(smaclamp_clamp_seconds_count[7d])
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.clamp }} takes 30 % longer to clamp than over the week. Check its cooling."

      - alert: SmaclampElementAgeing
        expr: smaclamp_remaining_life_ratio < 0.2
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.clamp }} has under a fifth of its life left. Order an element."
