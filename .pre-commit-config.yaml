# The quick checks, on each commit. Turn them on with `pre-commit install`. .ci/lint has the rest.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: &ruff [ruff==0.17.8] # As in constraints.txt.
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: *ruff
        types: [python]
      - id: conflict-markers
        name: no conflict markers
        entry: '^(<{7}|>{7}) '
        language: pygrep
        types: [text]
