{% import "groups/macros.sql" as group %}
-- {{ title }}: a member that lacks a value gets its group's.
create or replace temp table step_values as
with members as (
    select
        {{ group.keys_as(groups) }}
{% for column in columns %}
        {{ sql.lacks(column) }} as lacks_{{ loop.index }},
{% endfor %}
        {{ own.row }} as row_id
    {{ group.member_rows(turn, groups) }}
)
select
{% for column in columns %}
{% set n = loop.index %}
    lacks_{{ n }} and giver_{{ n }} is not null as changes_{{ n }},
    group_value_{{ n }} as value_{{ n }},
    if(is_imputed_{{ n }}, 'amended', 'edited') as state_{{ n }},
    giver_{{ n }},
{% endfor %}
    {{ "key_1 as copy_id, " if turn.copies.are_several }}row_id
from members
inner join {{ groups.table }} using ({{ group.keys(groups) }})
where {% for column in columns %}lacks_{{ loop.index }} and is_partial_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}
