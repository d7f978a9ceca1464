rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'accountserver_requests_total{instance="a",code="ok"}', values: 0+90x20}
      - {series: 'accountserver_requests_total{instance="a",code="unavailable"}', values: 0+10x20}
      - {series: 'accountserver_requests_total{instance="b",code="ok"}', values: 0+90x20}
      - {series: 'accountserver_requests_total{instance="b",code="login_failed"}', values: 0+50x20}
      - {series: 'accountserver_leading{job="accountserver",instance="a"}', values: 1x20}
      - {series: 'accountserver_leading{job="accountserver",instance="b"}', values: 0x9 1x10}
    alert_rule_test:
      - eval_time: 15m
        alertname: AccountServerFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: Over 2% of the calls on a fail. Its log has the cause.}
      - {eval_time: 9m, alertname: AccountServerHasNotOneLeader}
      - eval_time: 18m
        alertname: AccountServerHasNotOneLeader
        exp_alerts:
          - exp_labels: {severity: critical, job: accountserver}
            exp_annotations: {summary: 2 nodes are leaders.}
