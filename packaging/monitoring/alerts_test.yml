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
  - interval: 1m
    input_series:
      - {series: 'accountserver_leading{job="accountserver",instance="a"}', values: 1x9 0x30}
      - {series: 'accountserver_leader_changes_total{job="accountserver",instance="a"}', values: 0x4 1x25 2+2x9}
    alert_rule_test:
      - {eval_time: 10m, alertname: AccountServerHasNoLeader}
      - eval_time: 12m
        alertname: AccountServerHasNoLeader
        exp_alerts:
          - exp_labels: {severity: critical, job: accountserver}
            exp_annotations: {summary: "No node leads, so nobody can sign in or change anything."}
      - {eval_time: 30m, alertname: AccountServerLeaderFlapping}
      - eval_time: 38m
        alertname: AccountServerLeaderFlapping
        exp_alerts:
          - exp_labels: {severity: warning, job: accountserver}
            exp_annotations: {summary: "The leader keeps changing. The nodes' logs say why."}
