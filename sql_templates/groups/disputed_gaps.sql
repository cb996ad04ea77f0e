{% import "groups/macros.sql" as group %}
with lacking as (
    select {{ group.keys_as(groups) }}
    from {{ copy.work_rows(turn) }}
    where {{ groups.is_member }} and ({% for column in columns %}{{ sql.lacks(column) }}{{ " or " if not loop.last }}{% endfor %})
        and {{ own.row }} <= {{ turn.workspace.rows }}
)
select {{ group.copy_number(turn) }} as copy_id, count(*), arg_min({{ group.label(turn, groups) }}, first_id, {{ examples }})
from {{ groups.table }}
semi join lacking using ({{ group.keys(groups) }})
where {% for column in columns %}disagrees_{{ loop.index }}{{ " or " if not loop.last }}{% endfor +%}
group by 1
order by 1
limit 1
