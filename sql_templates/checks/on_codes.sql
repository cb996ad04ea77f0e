{% import "checks/macros.sql" as checks %}
{% set written = "cast(computed.%s as %s)" % (value, column.type) %}
{{ checks.computed_values(run, table, value, "%s is not null and %s is null" % (written, sql.cleaned(column, written)), ids, examples) }}
