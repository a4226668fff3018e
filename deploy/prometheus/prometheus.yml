# An example. List each cell's web port under targets; the alerts rely on the job's name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: smaclamp
    static_configs:
      - targets: ["127.0.0.1:8080"]
