{# For each column: its known and distinct values, whether they are whole, and its outermost numbers or its likely words for missing, with their counts. #}
with cells as (
    select name, value, count(*) as occurrences
    from (
        unpivot (
            select
{% for column in columns %}
                cast({{ column.sql }} as {{ "double" if is_number else "varchar" }}) as {{ column.sql }},
{% endfor %}
            from work_cleaned
        ) on columns(*) into name sqlimpute_name value sqlimpute_cell
    ) as unpivoted (name, value)
    group by name, value
)
select
    name, cast(sum(occurrences) as bigint), count(*),
{% if is_number %}
    bool_and(isfinite(value) and value = trunc(value)),
    arg_min([value, occurrences], value, {{ extremes }}) filter (isfinite(value)),
    arg_max([value, occurrences], value, {{ extremes }}) filter (isfinite(value))
{% else %}
    false, list((value, occurrences)) filter (regexp_full_match(value, {{ words | literal }})), null
{% endif %}
from cells
group by name
