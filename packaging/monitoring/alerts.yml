# Prometheus rules. They expect the scrape job to be named accountserver.
groups:
  - name: accountserver
    rules:
      - alert: AccountServerDown
        expr: up{job="accountserver"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: AccountServerFailing
        expr: |
          sum by (instance) (rate(accountserver_requests_total{code=~"internal|unavailable"}[5m]))
            / sum by (instance) (rate(accountserver_requests_total[5m])) > 0.02
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 2% of the calls on {{ $labels.instance }} fail. Its log has the cause."
      - alert: AccountServerThrottling
        expr: sum by (instance) (rate(accountserver_requests_total{code="throttled"}[5m])) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is overloaded, or passwords are being guessed."
      - alert: AccountServerClockInDoubt
        expr: accountserver_clock_in_doubt == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Expiry and pruning wait on {{ $labels.instance }}. Set its clock right, or call clock/confirm."
      - alert: AccountServerHasNotOneLeader
        expr: sum by (job) (accountserver_leading) != 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} nodes are leaders."
      - alert: AccountServerHasNoLeader
        expr: sum by (job) (accountserver_leading) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No node leads, so nobody can sign in or change anything."
      - alert: AccountServerLeaderFlapping
        expr: max by (job) (increase(accountserver_leader_changes_total[30m])) > 6
        labels: {severity: warning}
        annotations:
          summary: "The leader keeps changing. The nodes' logs say why."
      - alert: AccountServerLeaderUnreachable
        expr: accountserver_leader_reachable == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot forward writes."
      - alert: AccountServerPeerUnreachable
        expr: accountserver_peer_reachable == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The leader cannot reach {{ $labels.peer }}."
      - alert: AccountServerStoreLagging
        expr: accountserver_store_lag_seconds > 30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The database of {{ $labels.instance }} is behind the leader's."
      - alert: AccountServerLosingErrands
        expr: increase(accountserver_errands_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} dropped audit entries, hash upgrades or login history."
      - alert: AccountServerJobsFailed
        expr: max by (kind) (accountserver_jobs{status="failed"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Jobs of kind {{ $labels.kind }} were given up. accountctl job list says why."
      - alert: AccountServerJobsStuck
        expr: max by (kind) (accountserver_oldest_job_age_seconds{status="pending"}) > 7200
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A job of kind {{ $labels.kind }} has waited for over two hours."
      - alert: AccountServerCertificateExpiring
        expr: accountserver_acme_nearest_expiry_timestamp_seconds - time() < 86400 * 2
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "A certificate that should have been renewed ends within two days."
      - alert: AccountServerDeletionsHeld
        expr: accountserver_expiry_held_deletions > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} expired users wait for an administrator to confirm their deletion."
      - alert: AccountServerLDAPEntriesStuck
        expr: accountserver_ldap_stuck_entries > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The directory will not let a change to {{ $value }} entries be undone. accountserver verify names them."
