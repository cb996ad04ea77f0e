-- {{ title }}: rows outside the universe take no part.
update work_rows
set
{% for column in columns %}
{% if column.universe %}
    {{ column.sql }} = if({{ column.state }} = 'skipped', {{ column.sql }}, {{ sql.typed(outside, column.type) }}),
    {{ column.state }} = if({{ column.state }} = 'skipped', 'skipped', 'outside'){{ "," if not loop.last }}
{% else %}
    {{ column.sql }} = {{ outside | literal }},
    {{ column.state }} = 'outside'{{ "," if not loop.last }}
{% endif %}
{% endfor %}
{{ frame.where("not " ~ universe.sql) }}
