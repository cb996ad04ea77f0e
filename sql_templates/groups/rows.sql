-- {{ title }}: each group stands as one row, that of its first member. It needs of its donor what any member does.
create or replace temp view {{ members.view }} as
select {{ frame.key() }}row_id, first_id{% for _ in members.any_meets %}, skip_{{ loop.index }}{% endfor +%}
from (
    select
{% for condition in members.any_meets %}
        {{ condition }} as skip_{{ loop.index }},
{% endfor %}
        {{ frame.as_key }}{{ groups.named_keys }}, {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
)
inner join {{ groups.table }} using ({{ frame.key() }}{{ groups.names }});

create or replace temp table {{ table }} as
select
{% for line in names | batch(4) %}
    frame.{{ line | join(", frame.") }},
{% endfor %}
{% for name in members.any_meets.values() %}
    (select bool_or(skip_{{ loop.index }}) from {{ members.view }} as members where members.first_id = listed.first_id{{ frame.same("members", "listed") }}) as {{ name }},
{% endfor %}
    not (false{% for column in run.targets %} or listed.disagrees_{{ loop.index }}{{ " or listed.has_outlier_%d" % loop.index if column.may_be_excluded }}{% endfor %}) as {{ agrees }},
    listed.mean_weight as {{ own.weight }}
from {{ frame.rows }} as frame
inner join {{ groups.table }} as listed on {{ frame.finds("frame", "listed", "first_id") }}
