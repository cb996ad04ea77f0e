{% import "regression/macros.sql" as fit %}
{{ fit.scaled(heaviest, numbers, categories) }}
select
{% for pair in pairs %}
    {{ fit.total(pair) }},
{% endfor %}
from scaled
