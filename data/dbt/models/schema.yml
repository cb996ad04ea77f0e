version: 2
models:
  - name: households_imputed
    columns:
      - name: income
        data_tests: [not_null]
