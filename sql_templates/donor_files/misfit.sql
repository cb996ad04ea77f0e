{% import "work/macros.sql" as work %}
{# The least value of a donor file's column that the input's column can't hold as it is. #}
{% set value = given.sql %}
select cast(min({{ value }}) as varchar)
from {{ file.table }}
where {{ value }} is not null and (
    false
{% if given.type != column.type %}
    or {{ sql.is_misfit(value, column.type) }}
{% if column.type is not float_type %}
    or try_cast(try_cast({{ value }} as {{ column.type }}) as {{ given.type }}) is distinct from {{ value }}
{% endif %}
{% endif %}
{% if column.levels and not column.is_number %}
    or {{ work.rank("try_cast(%s as %s)" % (value, column.type), column.type, column.levels) }} is null
{% endif %}
)
