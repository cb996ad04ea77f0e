{% import "checks/macros.sql" as checks %}
{{ checks.computed_values(turn, table, value, sql.is_misfit("computed." ~ value, column.type), ids, examples) }}
