# The static checks of .ci/run, with the tools of the active environment: pip install -e ".[dev]"
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: bash .ci/lint
        language: system
        pass_filenames: false
        always_run: true
