{% import "checks/macros.sql" as checks %}
{{ checks.computed_values(turn, table, value, condition, ids, examples) }}
