version: "2"

run:
  tests: true
  build-tags: [fixture]
  allow-serial-runners: true

linters:
  default: standard
  # No misspell: the project's spelling is British.
  enable:
    - bodyclose
    - depguard
    - errorlint
    - nilerr
    - revive
    - rowserrcheck
    - unconvert
  exclusions:
    presets:
      - std-error-handling
    rules:
      # These types are named after their calls, apikey/*, as all in api are.
      - {path: api/apikeys.go, linters: [revive], text: stutters}
  settings:
    # The import directions, for all but test files. An entry is a prefix, or an
    # exact path if it ends in $. In lax mode the longer match wins. depguard
    # misses imports when one entry of a list is a prefix of another, which is
    # why daemon has a rule of its own.
    depguard:
      rules:
        root:
          list-mode: lax
          files: ["${config-path}/*.go", "!$test"]
          deny:
            - {pkg: accountserver, desc: the root package is only vocabulary}
        api:
          list-mode: lax
          files: ["${config-path}/api/**", "!$test"]
          allow: [accountserver$, accountserver/api]
          deny:
            - {pkg: accountserver, desc: api imports only the root package}
        client:
          list-mode: lax
          files: ["${config-path}/client/**", "!$test"]
          allow: [accountserver$, accountserver/api, accountserver/client]
          deny:
            - {pkg: accountserver, desc: client imports only the root package and api}
        validators:
          list-mode: lax
          files: ["${config-path}/validators/**", "!$test"]
          allow: [accountserver$, accountserver/internal/, accountserver/validators]
          deny:
            - {pkg: accountserver, desc: validators imports only the root package and internal libraries}
        actions:
          list-mode: lax
          files: ["${config-path}/actions/**", "!$test"]
          allow:
            - accountserver$
            - accountserver/actions
            - accountserver/api
            - accountserver/backend$
            - accountserver/backend/cache
            - accountserver/internal/
            - accountserver/validators
          deny:
            - {pkg: accountserver, desc: "actions use the contracts in backend, and no particular store or transport"}
            - {pkg: database/sql, desc: SQL belongs in backend}
            - {pkg: net/http, desc: HTTP belongs in server}
        backend:
          list-mode: lax
          files: ["${config-path}/backend/**", "!$test"]
          allow: [accountserver$, accountserver/backend, accountserver/internal/]
          deny:
            - {pkg: accountserver, desc: "backend holds no business rules, and imports only the root package and internal libraries"}
        server:
          list-mode: lax
          files: ["${config-path}/server/**", "!$test"]
          allow:
            - accountserver$
            - accountserver/actions
            - accountserver/api
            - accountserver/internal/
            - accountserver/server
          deny:
            - {pkg: accountserver, desc: server reaches the stores and the rules only through actions}
        wiring:
          list-mode: lax
          files:
            - "${config-path}/actions/**"
            - "${config-path}/backend/**"
            - "${config-path}/server/**"
            - "${config-path}/validators/**"
            - "!$test"
          deny:
            - {pkg: accountserver/daemon, desc: "the wiring imports the layers, never the reverse"}
        drivers:
          list-mode: lax
          files:
            - "${config-path}/*.go"
            - "${config-path}/actions/**"
            - "${config-path}/api/**"
            - "${config-path}/client/**"
            - "!$test"
          deny:
            - {pkg: github.com/go-ldap/, desc: database drivers belong in backend}
            - {pkg: github.com/go-sql-driver/, desc: database drivers belong in backend}
            - {pkg: github.com/jmoiron/sqlx, desc: SQL belongs in backend}
            - {pkg: github.com/pressly/goose, desc: SQL belongs in backend}
            - {pkg: modernc.org/sqlite, desc: database drivers belong in backend}

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [accountserver]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
