{% import "work/macros.sql" as work %}
{# The least value of the input that the column's new type would change, and whether a double has cut it short. #}
{% set value = sql.without_nan(column.sql, column.read_as) %}
with judged as (
    select
        {{ value }} as given,
        {{ "%s > 15 and abs(given) >= 1e13" % exact.digits("given") if column.read_as is float_type else "false" }} as is_long
    from {{ source.table }}
)
select cast(min(given) as varchar), arg_min(is_long, given)
from judged
where is_long or try_cast(cast(try({{ work.retyped("given", column) }}) as varchar) as {{ column.read_as }}) is distinct from cast(given as {{ column.read_as }})
