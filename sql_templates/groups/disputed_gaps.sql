{% import "groups/macros.sql" as group %}
with lacking as (
    select {{ frame.as_key }}{{ groups.named_keys }},
    from {{ frame.rows }}
    where {{ groups.is_member }} and ({% for column in columns %}{{ column.when.lacking }}{{ " or " if not loop.last }}{% endfor %})
        and {{ frame.is_input }}
)
select {{ frame.number() }} as imputation_id, count(*), arg_min({{ group.label(run, groups) }}, first_id, {{ examples }})
from {{ groups.table }}
semi join lacking using ({{ frame.key() }}{{ groups.names }})
where {% for column in columns %}disagrees_{{ loop.index }}{{ " or " if not loop.last }}{% endfor +%}
group by 1
order by 1
limit 1
