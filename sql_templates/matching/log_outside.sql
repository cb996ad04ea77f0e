insert into work_changes (turn, copy_id, row_id, column_name, state, how)
{% for column in columns %}
select {{ turn.number }}, {{ frame.copy_number }}, {{ own.row }}, {{ column.name | literal }}, 'outside', 'universe'
from {{ frame.rows }}
where not {{ universe.sql }}
    and {{ column.reported }} is distinct from {{ sql.typed(outside, column.type) }}
{{ "union all" if not loop.last }}
{% endfor %}
