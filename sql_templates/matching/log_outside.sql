insert into work_changes (turn, copy_id, row_id, column_name, state, how)
{% for target in targets %}
select {{ turn.number }}, {{ copy.number_in_work(turn) }}, {{ own.row }}, {{ target.column.name | literal }}, 'outside', 'universe'
from {{ copy.work_rows(turn) }}
where not {{ universe.sql }}
    and {{ target.column.reported }} is distinct from {{ sql.typed(target.outside, target.column.type) }}
{{ "union all" if not loop.last }}
{% endfor %}
