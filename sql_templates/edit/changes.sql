-- {{ title }}: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
{% for column in columns %}
{% set value = "cast(step_edits.value_" ~ loop.index ~ " as " ~ column.type ~ ")" %}
        {{ value }} as value_{{ loop.index }},
        {{ value }} is distinct from {% if column.has_codes %}if({{ column.state }} = 'reported', {{ column.reported }}, work_rows.{{ column.sql }}){% else %}work_rows.{{ column.sql }}{% endif %} as changes_{{ loop.index }},
{% if column in amending %}
        if({{ sql.is_filled(column) }} and {{ value }} is not null, 'amended', 'edited') as state_{{ loop.index }},
{% endif %}
{% endfor %}
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows.{{ own.row }} = step_edits.row_id
)
select *
from compared
where {% for column in columns %}changes_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}
