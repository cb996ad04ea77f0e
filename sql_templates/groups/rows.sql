{% import "groups/macros.sql" as group %}
-- {{ title }}: each group stands as one row, that of its first member.
create or replace temp table {{ table }} as
{% if needs %}
with members as (
    select
        {{ group.keys_as(groups) }}
{% for condition in needs %}
        {{ condition }} as need_{{ loop.index }},
{% endfor %}
    {{ group.member_rows(turn, groups) }}
),
-- A group needs of its donor what any of its members does.
needs as (
    select {{ group.keys(groups) }}{% for condition in needs %}, bool_or(need_{{ loop.index }}) as need_{{ loop.index }}{% endfor +%}
    from members
    group by {{ group.keys(groups) }}
)
{% endif %}
select
{% for line in names | batch(4) %}
    work_rows.{{ line | join(", work_rows.") }},
{% endfor %}
{% for name in needs.values() %}
    listed.need_{{ loop.index }} as {{ name }},
{% endfor %}
    not (false{% for column in turn.targets %} or listed.disagrees_{{ loop.index }}{{ " or listed.has_outlier_%d" % loop.index if column.may_be_excluded }}{% endfor %}) as {{ agrees }},
    listed.mean_weight as {{ own.weight }}
from {{ copy.work_rows(turn) }}
inner join {{ "(select * from %s inner join needs using (%s))" % (groups.table, group.keys(groups)) if needs else groups.table }} as listed
    on listed.first_id = work_rows.{{ own.row }}{{ " and listed.key_1 = work_rows." ~ own.copy if turn.copies.are_several }}
