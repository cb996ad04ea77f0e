-- {{ title }}: a member that lacks a value gets its group's.
create or replace temp table step_values as
with members as (
    select
        {{ frame.as_key }}{{ groups.named_keys }},
{% for column in columns %}
        {{ column.when.lacking }} as lacks_{{ loop.index }},
{% endfor %}
        {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
)
select
{% for column in columns %}
{% set n = loop.index %}
    lacks_{{ n }} and donor_{{ n }} is not null as changes_{{ n }},
    group_value_{{ n }} as value_{{ n }},
    if(is_imputed_{{ n }}, 'amended', 'edited') as state_{{ n }},
    donor_{{ n }} as donor_id_{{ n }},
{% endfor %}
    {{ frame.key() }}row_id
from members
inner join {{ groups.table }} using ({{ frame.key() }}{{ groups.names }})
where {% for column in columns %}lacks_{{ loop.index }} and is_partial_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}
