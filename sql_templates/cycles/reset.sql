-- {{ title }}: go back to the reported values.
update work_rows
set
{% for column in columns %}
    {{ column.sql }} = {{ sql.cleaned(column, column.reported) }},
{% if column.has_answer %}
    {{ column.answer }} = {{ sql.cleaned(column, column.reported) }},
{% endif %}
    {{ column.state }} = 'reported'{{ "," if not loop.last }}
{% endfor %}
where {% for column in columns %}{{ column.state }} <> 'reported'{{ " or " if not loop.last }}{% endfor %}
