survey:
  target: local
  outputs:
    local:
      type: duckdb
      path: survey.duckdb
