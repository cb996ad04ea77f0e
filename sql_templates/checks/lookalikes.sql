{% import "checks/macros.sql" as checks %}
{# For each column, two values that differ only in white space, letter case or the encoding of an accent, and whether
   any differ in case. #}
with levels as (
{% for column in columns %}
    select distinct {{ column.name | literal }} as name, cast({{ column.sql }} as varchar) as level from work_rows
    {{ "union all" if not loop.last }}
{% endfor %}
),
tidied as (
    select *, {{ checks.tidied("level") }} as tidy from levels
),
pairs as (
    select name, min(level) as first, max(level) as second, min(tidy) <> max(tidy) as differ_in_case
    from tidied
    group by name, lower(tidy)
    having count(level) > 1
)
select name, min(first), arg_min(second, first), bool_or(differ_in_case)
from pairs
group by name
order by name
