-- {{ title }}: rows outside the universe take no part.
update work_rows
set
{% for target in targets %}
{% set column = target.column %}
{% if column.universe %}
    {{ column.sql }} = if({{ column.state }} = 'skipped', {{ column.sql }}, {{ sql.typed(target.outside, column.type) }}),
    {{ column.state }} = if({{ column.state }} = 'skipped', 'skipped', 'outside'){{ "," if not loop.last }}
{% else %}
    {{ column.sql }} = {{ target.outside | literal }},
    {{ column.state }} = 'outside'{{ "," if not loop.last }}
{% endif %}
{% endfor %}
{{ copy.where(turn, "not " ~ universe.sql) }}
