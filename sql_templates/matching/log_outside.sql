insert into work_changes (step_run, imputation_id, row_id, column_name, state, how)
{% for column in columns %}
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ column.name | literal }}, 'outside', 'universe'
from {{ frame.rows }}
where not {{ universe.sql }}
    and {{ column.reported }} is distinct from {{ sql.typed(outside, column.type) }}
{{ "union all" if not loop.last }}
{% endfor %}
