{% import "checks/macros.sql" as checks %}
{% import "work/macros.sql" as work %}
{% set written = "cast(computed.%s as %s)" % (value, column.type) %}
{% set is_strange = "%s is not null and %s is null" % (written, work.rank(written, column.type, column.levels)) %}
{{ checks.computed_values(run, table, value, is_strange, ids, examples) }}
