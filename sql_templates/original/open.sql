{% import "original/macros.sql" as original %}
-- A value of {{ opening.columns | map(attribute="sql") | join(" or ") | comment }} is open too, if it is {{ opening.words | comment }} because of an open one.
update work_original
{% for column in opening.columns %}
{{ "set" if loop.first else "   " }} {{ original.is_open(column) }} = {{ "%s or %s = '%s'" % (original.is_open(column), column.state, opening.state) if opening.state else "true" }}{{ "," if not loop.last }}
{% endfor %}
{% if opening.by is none %}
where {{ opening.condition }}
{% else %}
{% set partition = "partition by " ~ opening.by | map(attribute="sql") | join(", ") if opening.by else "" %}
where {{ own.position }} in (
    select {{ own.position }}
    from (
        select {{ own.position }}, {{ opening.condition }} as {{ own.prefix }}is_open
        from work_original
        window
            whole_group as ({{ partition }}),
            in_order as ({{ partition }} order by {% for key in opening.order %}{{ key.expression.ranked.sql }}{{ " desc" if key.is_descending }}, {% endfor %}{{ own.row }})
    )
    where {{ own.prefix }}is_open
)
{% endif %}
