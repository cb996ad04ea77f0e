-- {{ title }}: go back to the reported values.
update work_rows
set
{% for column in columns %}
    {{ column.sql }} = {{ sql.cleaned(column, column.reported) }},
{% if column.has_answer %}
    {{ column.answer }} = {{ sql.cleaned(column, column.reported) }},
{% endif %}
{% if column.may_be_excluded %}
    {{ column.outlier }} = null,
{% endif %}
{% if column in run.workspace.amended_answers %}
    {{ column.is_answer_amended }} = false,
{% endif %}
{% for label in run.scope.columns if label.describes is sameas column %}
    {{ label.sql }} = null,
{% endfor %}
    {{ column.state }} = 'reported'{{ "," if not loop.last }}
{% endfor %}
{% set is_changed %}{% for column in columns %}{{ column.state }} <> 'reported'{{ " or %s is not null" % column.outlier if column.may_be_excluded }}{{ " or " if not loop.last }}{% endfor %}{% endset %}
{{ frame.where(is_changed) }}
