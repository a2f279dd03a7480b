# The hook runs the ruff in .venv, so it always agrees with `make lint`.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff
        entry: make format
        language: system
        pass_filenames: false
