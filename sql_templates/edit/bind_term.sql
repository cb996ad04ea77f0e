select {{ term }} as value
from (
    select
{% for column in columns %}
        cast(null as {{ column.type }}) as {{ column.sql }},
{% if column.is_watched %}
        cast(null as {{ column.type }}) as {{ column.reported }},
        'reported' as {{ column.state }},
{% endif %}
{% endfor %}
        1 as {{ own.row }}
)
window whole_group as (), in_order as (order by {{ own.row }})
