version: "2"

run:
  timeout: 20m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - gocritic
    - gocyclo
    - gosec
    - lll
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocyclo:
      min-complexity: 20
    gosec:
      excludes:
        - G115 # Flags every conversion of a count. Sizes are range-checked where they enter.
        - G404 # Randomness here is seeded on purpose, and guards no secret.
    lll:
      line-length: 120
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests and development tools run programs and open files of their own choosing.
      - path: (^hack/|^test/|_test\.go$)
        linters: [gosec]
        text: G(204|304|70[234])
      # A table of test cases reads best with one case on a line.
      - path: _test\.go$
        linters: [lll]
      # A marker cannot be continued on a second line.
      - source: '^\s*// \+kubebuilder:'
        linters: [lll]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [splittable.dev/splittable]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
