global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: taktd # The alerts select by this name.
    # With protect_reads, add: authorization: {credentials_file: /path/to/token}
    static_configs:
      - targets: ["taktd:8080"]
