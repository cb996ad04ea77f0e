select
{% for column in columns %}
    {{ sql.as_number(column.as_expression()) if column.is_number else "cast(%s as varchar)" % column.sql }} as column_{{ loop.index }},
{% endfor %}
from work_cleaned
qualify row_number() over () % {{ every }} = 0
