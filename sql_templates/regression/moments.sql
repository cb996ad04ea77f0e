-- The sums of squares and products, from which Python solves for the coefficients.
{# The weighted sums of products in each imputation of step_sample. A line is for all rows, for a category's level, or for two
   categories' levels. Numbers lie between -1 and 1 and weights reach 2^60, so that a weighted product rounds to a BIGINT.
   A NULL number counts as its mean. #}
{% macro total(terms) -%}
sum(cast(units{% for term in terms if term is not none %} * z_{{ term }}{% endfor %} as bigint))
{%- endmacro %}
with scaled as (
    select
        imputation_id,
{% for number in numbers %}
        coalesce((z_{{ number }} - centre_{{ number }}) / span_{{ number }}, 0) as z_{{ number }},
{% endfor %}
{% for category in categories %}
        level_{{ category }},
{% endfor %}
        weight / heaviest * {{ 2 ** 60 }} as units
    from step_sample
    inner join {{ sql.records(scales, "scales") }} using (imputation_id)
)
select
    imputation_id, null, cast(null as varchar), 0, null, cast(null as varchar),
    [
{% for pair in pairs %}
        {{ total(pair) }},
{% endfor %}
    ]
from scaled
group by imputation_id
{% for category in categories %}
union all
select
    imputation_id, {{ category }}, cast(level_{{ category }} as varchar), row_number() over (order by level_{{ category }}), null, null,
    [{{ total([]) }}{% for number in numbers %}, {{ total([number]) }}{% endfor %}]
from scaled
group by imputation_id, level_{{ category }}
{% endfor %}
{% for first, second in crossed %}
union all
select imputation_id, {{ first }}, cast(level_{{ first }} as varchar), 0, {{ second }}, cast(level_{{ second }} as varchar), [{{ total([]) }}]
from scaled
group by imputation_id, level_{{ first }}, level_{{ second }}
{% endfor %}
