{% import "residual/macros.sql" as residual %}
-- {{ title }}: the new values, by row.
create or replace temp table step_values as
select
{% for column in columns %}
{% set is_own = "column_number = %d" % loop.index %}
{% set value = "min(value) filter (%s)" % is_own %}
    bool_or({{ is_own }}) as changes_{{ loop.index }},
{% if column in domains %}
    cast([{{ sql.listed(domains[column].levels) }}][cast({{ value }} as integer) + 1] as {{ column.type }}) as value_{{ loop.index }},
{% elif has_values and column.type is exact_type %}
    coalesce(cast(min(exact) filter ({{ is_own }}) as {{ column.type }}), cast({{ residual.stored(value, column.type) }} as {{ column.type }})) as value_{{ loop.index }},
{% else %}
    cast({{ residual.stored(value, column.type) if has_values and column.is_number else "null" }} as {{ column.type }}) as value_{{ loop.index }},
{% endif %}
    if(bool_or({{ is_own }} and is_amended), 'amended', 'edited') as state_{{ loop.index }},
    min(rules) filter ({{ is_own }}) as rules_{{ loop.index }},
{% endfor %}
    {{ frame.key() }}row_id
from step_found
group by {{ frame.key() }}row_id
