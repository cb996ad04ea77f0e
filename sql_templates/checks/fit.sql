{# Whether some value doesn't fit the column, whether one is a fraction, their type, and the greatest size. #}
select bool_or({{ sql.is_misfit(value, column.type) }}), bool_or(isfinite(number) and number % 1 <> 0), any_value(typeof({{ value }})), max(abs(number))
from (select {{ value }}, try_cast({{ value }} as double) as number from {{ table }})
