apiVersion: 1
providers:
  - name: haltmon
    folder: haltmon
    type: file
    allowUiUpdates: false
    options:
      path: /etc/haltmon/dashboards
