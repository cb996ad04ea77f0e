{# For each column, two values that differ only in white space or in how an accent is encoded. #}
with levels as (
{% for column in columns %}
    select distinct {{ column.name | literal }} as name, cast({{ column.sql }} as varchar) as level from work_rows
    {{ "union all" if not loop.last }}
{% endfor %}
),
pairs as (
    select name, min(level) as first, max(level) as second
    from levels
    group by name, nfc_normalize(trim(regexp_replace(level, '[\s\pZ]+', ' ', 'g')))
    having count(level) > 1
)
select name, min(first), arg_min(second, first)
from pairs
group by name
order by name
