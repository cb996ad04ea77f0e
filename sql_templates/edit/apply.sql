-- {{ title }}: write the values.
update {{ copy.table(turn) }}
{% for column in columns %}
{% set changes, value = "step_values.changes_" ~ loop.index, "step_values.value_" ~ loop.index %}
{# A double in one branch of if() would round the exact values of the other. #}
{% set value = exact.stored(value, column.type) if column.type is exact_type else value %}
{{ "set" if loop.first else "   " }} {{ column.sql }} = if({{ changes }}, {{ value }}, work_rows.{{ column.sql }}),
{% if column.has_answer %}
    {{ column.answer }} = if({{ changes }}, {{ value }}, {{ column.answer }}),
{% endif %}
{% if column in turn.workspace.amended_answers %}
    {{ sql.answer_is_amended(column) }} = if({{ changes }}, {{ "step_values.state_%d = 'amended'" % loop.index if column in amending else "false" }}, {{ sql.answer_is_amended(column) }}),
{% endif %}
    {{ column.state }} = if({{ changes }}, {{ "step_values.state_%d" % loop.index if column in amending else "'edited'" }}, {{ column.state }}){{ "," if not loop.last }}
{% endfor %}
from step_values
where step_values.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_values") }}
