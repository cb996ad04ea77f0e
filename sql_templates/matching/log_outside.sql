insert into work_changes (turn, row_id, column_name, state, how)
{% for target in roles.targets %}
select {{ turn.number }}, {{ own.row }}, {{ target.column.name | literal }}, 'outside', 'universe'
from work_rows
where not {{ roles.universe.sql }}
    and {{ target.column.reported }} is distinct from {{ sql.typed(target.outside, target.column.type) }}
{{ "union all" if not loop.last }}
{% endfor %}
