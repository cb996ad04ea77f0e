-- The value that stands in for a predictor where it wasn't asked.
{# Of a covariate's ordinary values in the sample: a number's (exactly summed) mean, or a category's first level. #}
with known as (
    select {{ covariate.value }} as value from {{ sample.table }} where {{ sample.where }}
)
{% if covariate.expression.is_number %}
select coalesce(min(low) + coalesce(avg(cast((value - low) / nullif(high - low, 0) * {{ 2 ** 32 }} as bigint)), 0) / {{ 2 ** 32 }} * min(high - low), 0)
from known
cross join (select min(value) as low, max(value) as high from known)
{% else %}
select cast(min(value) as varchar) from known
{% endif %}
