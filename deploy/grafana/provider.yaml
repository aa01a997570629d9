apiVersion: 1
providers:
  - name: taktd
    type: file
    options:
      path: /etc/grafana/dashboards
