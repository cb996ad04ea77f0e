{# The where clause makes DuckDB refuse what is not scalar, such as a macro around an aggregate. #}
select {{ expression }} as value
from (
    select
{% for column in columns %}
        cast(null as {{ column.type }}) as {{ column.sql }},
{% if column.is_watched %}
        cast(null as {{ column.type }}) as {{ column.reported }},
        'reported' as {{ column.state }},
{% endif %}
{% endfor %}
        1
)
where {{ expression }} is null
