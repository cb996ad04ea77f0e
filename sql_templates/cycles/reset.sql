-- {{ title }}: go back to the reported values.
update work_rows
set
{% for column in columns %}
    {{ column.sql }} = {{ sql.cleaned(column, column.reported) }},
{% if column.has_answer %}
    {{ column.answer }} = {{ sql.cleaned(column, column.reported) }},
{% endif %}
{% if column in turn.amended_answers %}
    {{ sql.answer_is_amended(column) }} = false,
{% endif %}
{% for label in turn.scope.columns if label.describes is sameas column %}
    {{ label.sql }} = null,
{% endfor %}
    {{ column.state }} = 'reported'{{ "," if not loop.last }}
{% endfor %}
where {% for column in columns %}{{ column.state }} <> 'reported'{{ " or " if not loop.last }}{% endfor %}
