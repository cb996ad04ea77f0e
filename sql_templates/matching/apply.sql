-- {{ title }}: write the values.
update {{ copy.table(turn) }}
{% for column in roles.columns %}
{{ "set" if loop.first else "   " }} {{ column.sql }} = coalesce(step_values.value_{{ loop.index }}, work_rows.{{ column.sql }}),
    {{ column.state }} = if(step_values.value_{{ loop.index }} is null, {{ column.state }}, 'imputed'){{ "," if not loop.last }}
{% endfor %}
from step_values
where step_values.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_values") }}
