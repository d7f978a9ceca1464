version: "2"

run:
  tests: true
  build-tags: [fixture, man, peers]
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
    # misses imports when one entry of a list is a prefix of another.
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
          files:
            - "${config-path}/backend/**"
            - "!${config-path}/backend/{acme,dbserver,idp,powerdns,smtp,sqlsource,usermeta,webhook}/**"
            - "!$test"
          allow: [accountserver$, accountserver/backend, accountserver/internal/]
          deny:
            - {pkg: accountserver, desc: "backend holds no business rules, and imports only the root package and internal libraries"}
        outside-services:
          list-mode: lax
          files: ["${config-path}/backend/{acme,dbserver,idp,powerdns,smtp,sqlsource,usermeta,webhook}/**", "!$test"]
          allow:
            - accountserver$
            - accountserver/actions/certs$
            - accountserver/actions/databases$
            - accountserver/actions/dns$
            - accountserver/actions/federation$
            - accountserver/actions/history$
            - accountserver/actions/mail$
            - accountserver/actions/userparts$
            - accountserver/actions/webhooks$
            - accountserver/backend
            - accountserver/internal/
          deny:
            - {pkg: accountserver, desc: the client of an outside service imports only the topic whose contract it implements}
        server:
          list-mode: lax
          files: ["${config-path}/server/*.go", "${config-path}/server/cluster/**", "!$test"]
          allow:
            - accountserver$
            - accountserver/actions$
            - accountserver/api
            - accountserver/backend$
            - accountserver/backend/cache
            - accountserver/internal/
            - accountserver/server/cluster
            - accountserver/validators
          deny:
            - {pkg: accountserver, desc: "server knows the pipeline, but no topic, store or front end"}
        front-ends:
          list-mode: lax
          files: ["${config-path}/server/*/**", "!${config-path}/server/cluster/**", "!$test"]
          allow:
            - accountserver$
            - accountserver/actions$
            - accountserver/api
            - accountserver/internal/
            - accountserver/server$
            - accountserver/server/rpc/apidoc
            - accountserver/validators
          deny:
            - {pkg: accountserver, desc: "a front end holds no rule and touches no store: it calls server.Invoke"}
        internal:
          list-mode: lax
          files: ["${config-path}/internal/**", "!$test"]
          allow: [accountserver/internal/]
          deny:
            - {pkg: accountserver, desc: internal holds only the libraries at the bottom}
        cli:
          list-mode: lax
          files: ["${config-path}/cli/**", "!$test"]
          allow:
            - accountserver$
            - accountserver/api
            - accountserver/cli/
            - accountserver/client$
            - accountserver/internal/
            - accountserver/validators
          deny:
            - {pkg: accountserver, desc: accountctl reaches the server only through the client}
        drivers:
          list-mode: lax
          files:
            - "${config-path}/*.go"
            - "${config-path}/actions/**"
            - "${config-path}/api/**"
            - "${config-path}/client/**"
            - "${config-path}/server/*.go"
            - "${config-path}/server/cluster/**"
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
