version: "2"

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nolintlint, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    misspell:
      ignore-rules: [neighbour, neighbours]
    # Who may import whom. Each rule forbids the whole module, then allows what the package may use.
    # Tests may also reach for the oracle and for other packages to check against.
    depguard:
      rules:
        leaves:
          list-mode: lax
          files: ["**/lift/*.go", "**/ivf/*.go", "**/internal/oracle/*.go", "**/loader/internal/hdf5/*.go", "!$test"]
          deny:
            - {pkg: github.com/rankseek/rankseek, desc: this package imports nothing from the project}
        loader:
          list-mode: lax
          files: ["**/loader/*.go", "**/loader/**/*.go", "!$test"]
          allow: [github.com/rankseek/rankseek/loader/internal/hdf5, github.com/rankseek/rankseek/loader]
          deny:
            - {pkg: github.com/rankseek/rankseek, desc: loader imports only loader/internal/hdf5}
        ann:
          list-mode: lax
          files: ["**/ann/*.go", "**/ann/**/*.go", "!$test"]
          deny:
            - {pkg: github.com/rankseek/rankseek/loader, desc: &ann "ann imports only lift, ivf and the engine"}
            - {pkg: github.com/rankseek/rankseek/annbench, desc: *ann}
            - {pkg: github.com/rankseek/rankseek/bench, desc: *ann}
            - {pkg: github.com/rankseek/rankseek/loader/internal/hdf5, desc: *ann}
            - {pkg: github.com/rankseek/rankseek/cmd/internal/server, desc: *ann}
            - {pkg: github.com/rankseek/rankseek/cmd/internal/milvus, desc: *ann}
            - {pkg: github.com/rankseek/rankseek/internal/oracle, desc: *ann}
        annbench:
          list-mode: lax
          files: ["**/annbench/*.go", "**/annbench/**/*.go", "!$test"]
          allow:
            - github.com/rankseek/rankseek/loader
            - github.com/rankseek/rankseek/lift
            - github.com/rankseek/rankseek/annbench
          deny:
            - {pkg: github.com/rankseek/rankseek, desc: annbench imports only loader and lift}
        engine:
          list-mode: lax
          files: ["**/internal/**/*.go", "!**/bench/**", "!**/ann/**", "!**/cmd/internal/server/**", "!**/cmd/internal/milvus/**", "!$test"]
          deny:
            - {pkg: github.com/rankseek/rankseek/ann, desc: &engine "the engine never imports what is built on it"}
            - {pkg: github.com/rankseek/rankseek/bench, desc: *engine}
            - {pkg: github.com/rankseek/rankseek/loader, desc: *engine}
            - {pkg: github.com/rankseek/rankseek/cmd/internal/server, desc: *engine}
            - {pkg: github.com/rankseek/rankseek/cmd/internal/milvus, desc: *engine}
        edges:
          list-mode: lax
          files: ["**/cmd/internal/server/**", "**/cmd/internal/milvus/**", "!$test"]
          allow:
            - github.com/rankseek/rankseek/ann$
            - github.com/rankseek/rankseek/cmd/internal/server
            - github.com/rankseek/rankseek/cmd/internal/milvus
          deny:
            - {pkg: github.com/rankseek/rankseek, desc: HTTP and Milvus use only the public API of ann}

formatters:
  enable: [gofmt]
