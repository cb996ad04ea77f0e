-- Count each tree's donors, and find the range and levels of each of its variables.
{# For each request's donors, and its recipients, in each imputation: how many, the heaviest, and each input's spread. #}
{% for request in requests %}
select
    {{ loop.index0 }}, imputation_id, is_donor, count(*), max(weight),
    [
{% for input in request.inputs %}
{% if input.is_number or input.has_whole_levels %}
{% set value = sql.as_number(input.stored) %}
        [count({{ value }}), min({{ value }}), max({{ value }}), {{ "count_if(isinf(%s))" % input.name if input.expression.type is float_type else 0 }}],
{% else %}
        [count({{ input.name }}), 1e0, count(distinct {{ input.name }}), 0],
{% endif %}
{% endfor %}
    ]
from {{ request.table }}
group by imputation_id, is_donor
{{ "union all" if not loop.last }}
{% endfor %}
