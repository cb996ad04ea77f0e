create or replace temp table {{ table }} as
{% for column in columns %}
select
    {{ loop.index0 }} as place, {{ copy.number_in_work(turn) }} as copy_id, {{ own.row }} as row_id,
    {{ sql.cleaned(column, column.reported) }} is not null and {{ sql.is_changed(column) }} as was_reported
from {{ copy.work_rows(turn) }}
where {{ column.state }} = 'outside'
{{ "union all" if not loop.last }}
{% endfor %}
