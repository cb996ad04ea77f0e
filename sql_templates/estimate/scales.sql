{% import "estimate/macros.sql" as estimate %}
{# Whether the response is 0 or 1 throughout; and each term's mean, roughly, and its spread. #}
select
    coalesce(bool_and(value_0 in (0, 1)), true),
    [
{% for term in terms %}
{% set value = estimate.term(term.factors) %}
        [{{ sql.rounded("avg(%s)" % value) }}, max({{ value }}) - min({{ value }})],
{% endfor %}
    ]
from estimate_units
