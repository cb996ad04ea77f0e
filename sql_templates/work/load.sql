{% set ids, weight = scope.ids, scope.weight %}
-- Copy the columns that the plan uses, with missing codes and NaN as NULL.
{% if ids and scope.is_in_order %}
-- The input is in order of its id, so a row's position is its rank.
{% endif %}
create or replace temp table work_rows as
with numbered as (
    select
{% for column in columns if not column.is_derived %}
        {{ column.sql }},
{% endfor %}
        row_number() over () as {{ own.position }}
    from sqlimpute_input
)
select
{% if not scope.is_in_order %}
    row_number() over (order by {{ ids | map(attribute="sql") | join(", ") }}) as {{ own.row }},
{% else %}
    {{ own.position }} as {{ own.row }},
{% endif %}
{% for column in columns %}
{% set value = sql.typed(none, column.type) if column.is_derived else "numbered." ~ column.sql %}
    {{ sql.cleaned(column, value) }} as {{ column.sql }},
{% if column.has_state %}
    {{ value }} as {{ column.reported }},
    cast('reported' as sqlimpute_state) as {{ column.state }},
{% endif %}
{% if column.has_answer %}
    {{ sql.cleaned(column, value) }} as {{ column.answer }},
{% endif %}
{% endfor %}
{% if weight %}
    cast({{ sql.cleaned(weight, "numbered." ~ weight.sql) }} as double) as {{ own.weight }},
{% else %}
    1e0 as {{ own.weight }},
{% endif %}
    {{ own.position }}
from numbered
{% if not scope.is_in_order %}
order by {{ own.row }}
{% endif %}
