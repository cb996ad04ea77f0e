{% import "checks/macros.sql" as checks %}
{% import "work/macros.sql" as work %}
{# Of a donor file's column: the least value that the input's column can't hold, whether such a one is a fraction, and the
   least value whose far decimals it would only cut. #}
{% set is_into_float = given.type is exact_type and column.type is float_type %}
{% set value = given.sql %}
{% set is_misfit %}
{{ value }} is not null and (
    false
{% if given.type != column.type %}
    or {{ sql.is_misfit(value, column.type) }}
{% if column.type is not float_type %}
    or try(cast({{ exact.stored(value, column.type) }} as {{ given.type }})) is distinct from {{ value }}
{% elif is_into_float %}
    or {{ checks.loses_cents(value, given.type, column.type) }}
{% endif %}
{% endif %}
{% if column.levels and not column.is_number %}
    or {{ work.rank("try_cast(%s as %s)" % (value, column.type), column.type, column.levels) }} is null
{% endif %}
)
{% endset %}
select
    cast(min({{ value }}) filter ({{ own.prefix }}is_misfit) as varchar),
    bool_or({{ "isfinite(%s) and %s" % (value, checks.has_fraction(value)) if given.type is float_type else checks.has_fraction(value) if given.type is decimal_type else "false" }}),
    cast(min({{ value }}) filter ({{ exact.is_cut(value, given.type, column.type) if is_into_float else "false" }}) as varchar)
from (select {{ value }}, {{ is_misfit }} as {{ own.prefix }}is_misfit from {{ file.table }})
