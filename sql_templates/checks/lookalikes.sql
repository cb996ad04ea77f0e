{% import "checks/macros.sql" as checks %}
{# For each column, two values that differ only in white space, letter case or the encoding of an accent, and whether
   any differ in case. #}
with levels as (
{% for column in columns %}
    select distinct {{ loop.index0 }} as place, {{ (column in cased) | literal }} as minds_case, cast({{ column.sql }} as varchar) as level from {{ table }}
    {{ "union all" if not loop.last }}
{% endfor %}
),
tidied as (
    select *, {{ checks.tidied("level") }} as tidy from levels
),
pairs as (
    select place, min(level) as first, max(level) as second, min(tidy) <> max(tidy) as differ_in_case
    from tidied
    group by place, if(minds_case, lower(tidy), tidy)
    having count(level) > 1
)
select place, min(first), arg_min(second, first), bool_or(differ_in_case)
from pairs
group by place
order by place
