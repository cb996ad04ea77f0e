select
{% for name, test in tests.items() %}
    min(if({{ test }}, coalesce(cast({{ name | identifier }} as varchar), 'null'), null)),
{% endfor %}
from {{ table }}
