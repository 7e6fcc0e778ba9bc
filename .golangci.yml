version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - exhaustive
    - funlen
    - gocognit
    - gocritic
    - lll
    - misspell
    - nilerr
    - revive
    - rowserrcheck
    - unconvert
    - unparam
  settings:
    # The import rule: a folder imports only from itself and from the folders below it. From the top, the order is
    # cmd, test, demo, daemon, web, ops, reports, people, signin, emergency, alerting, delivery, config, auth, sim,
    # the public packages, platform and format. Each rule names one folder and who may import it. Tests may import anything.
    depguard:
      rules:
        test:
          files: ["$all", "!$test", "!**/internal/test/**"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/test, desc: test code is never linked into the program}]
        demo:
          files: ["$all", "!$test", "!**/internal/{test,demo}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/demo, desc: it is above this folder}]
        daemon:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/daemon, desc: it is above this folder}]
        web:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/web, desc: it is above this folder}]
        ops:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/ops, desc: it is above this folder}]
        reports:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/reports, desc: it is above this folder}]
        people:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/people, desc: it is above this folder}]
        signin:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/signin, desc: it is above this folder}]
        emergency:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin,emergency}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/emergency, desc: it is above this folder}]
        alerting:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin,emergency,alerting}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/alerting, desc: it is above this folder}]
        delivery:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin,emergency,alerting,delivery}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/delivery, desc: it is above this folder}]
        config:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin,emergency,alerting,delivery,config}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/config, desc: it is above this folder}]
        auth:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin,emergency,alerting,delivery,config,auth}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/auth, desc: it is above this folder}]
        sim:
          files: ["$all", "!$test", "!**/internal/{test,demo,daemon,web,ops,reports,people,signin,emergency,alerting,delivery,config,auth,sim}/**", "!**/cmd/tocsin/*"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/sim, desc: it is above this folder}]
        public:
          files: ["!$test", "**/internal/{platform,format}/**"]
          deny:
            - {pkg: github.com/tocsin/tocsin/contacts, desc: it is above this folder}
            - {pkg: github.com/tocsin/tocsin/notify, desc: it is above this folder}
            - {pkg: github.com/tocsin/tocsin/protocols, desc: it is above this folder}
            - {pkg: github.com/tocsin/tocsin/templates, desc: it is above this folder}
        platform:
          files: ["!$test", "**/internal/format/**"]
          deny: [{pkg: github.com/tocsin/tocsin/internal/platform, desc: it is above this folder}]
    exhaustive:
      default-signifies-exhaustive: true
    funlen:
      lines: 70
      statements: 50
    gocognit:
      min-complexity: 25
    lll:
      line-length: 130
    misspell:
      ignore-rules: [cancelled, cancelling]
  exclusions:
    presets: [std-error-handling]
    rules:
      # A table of cases is long without being hard to read, and some cases are in Spanish.
      - path: _test\.go
        linters: [funlen, misspell]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-parallel-runners: true
