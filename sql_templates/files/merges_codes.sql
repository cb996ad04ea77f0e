{# Whether reading a column of codes as numbers would spoil them: 1.1 and 1.10 would be one, and 1E5 would be 100000. #}
with cells as (
    select distinct trim({{ name | identifier }}) as cell, try_cast(trim({{ name | identifier }}) as double) as number from {{ table }}
)
select count(*) filter (number % 1 <> 0) > count(distinct number) filter (number % 1 <> 0) or bool_or(regexp_matches(cell, '\d[eE]\d'))
from cells
