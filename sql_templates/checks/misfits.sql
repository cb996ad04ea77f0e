{% import "checks/macros.sql" as checks %}
{{ checks.computed_values(run, table, value, condition, ids, examples) }}
