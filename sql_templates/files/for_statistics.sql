{# These formats hold doubles, texts, dates and times. A time with a zone is written in UTC. #}
select
{% for name, type in types.items() %}
{% set wanted = type if type in ("DATE", "TIME") else "TIMESTAMP" if type is temporal_type else "VARCHAR" if type == "VARCHAR" or type.startswith("ENUM") else "DOUBLE" %}
    cast({{ name | identifier }} as {{ wanted }}) as {{ name | identifier }},
{% endfor %}
from {{ table }}
