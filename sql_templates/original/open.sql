{% import "original/macros.sql" as original %}
-- A value of {{ opening.columns | map(attribute="sql") | join(" or ") | comment }} is open too, if it is {{ opening.words | comment }} because of an open one.
update work_original
{% for column in opening.columns %}
{{ "set" if loop.first else "   " }} {{ original.is_open(column) }} = {{ original.is_open(column) }} or {{ column.state }} = {{ opening.state | literal }}{{ "," if not loop.last }}
{% endfor %}
{% if opening.groups is none %}
where {{ opening.condition }}
{% else %}
where {{ own.position }} in (
    select {{ own.position }}
    from work_original
    qualify bool_or({{ opening.condition }}) over ({{ "partition by " ~ opening.groups | join(", ") if opening.groups }})
)
{% endif %}
