{% import "estimate/macros.sql" as estimate %}
{# For each fit of estimate_fits, at its coefficients b: the score, and the lower triangle of the information. #}
with weighted as (
{% if replicates %}
    select * exclude (factor, share), factor * coalesce(share, 1) as weight
    from (
        select
            estimate_terms.*,
            unnest(range(1, {{ replicates.count + 1 }})) as replicate,
{% if replicates.given %}
            unnest([{% for number in range(1, replicates.count + 1) %}weight_{{ number }}, {% endfor %}]) as factor,
{% else %}
            base * unnest(design_factors.factors) as factor,
{% endif %}
            {{ "unnest(work_lists.factors)" if has_lists else "fraction" }} as share
        from estimate_terms
{% if replicates.given %}
        inner join design_weights using (position)
{% else %}
        inner join design_units using (position)
        inner join design_factors using (psu)
{% endif %}
{% if has_lists %}
        left join work_lists using (list_id)
{% endif %}
    )
{% else %}
    select *, 0 as replicate, base * fraction as weight from estimate_terms
{% endif %}
),
fitted as (
    select
        fit, {% for term in range(count) %}x_{{ term }}, {% endfor +%}
        {{ estimate.fitted(count, is_logistic) }} as fitted,
        weight * (y - fitted) as residual,
        {{ "weight * fitted * (1 - fitted)" if is_logistic else "weight" }} as precision
    from weighted
    inner join estimate_fits using (group_id, imputation_id, replicate)
    where weight <> 0
)
select
    fit,
    [{% for term in range(count) %}fsum(residual * x_{{ term }}), {% endfor %}],
    [
{% for term in range(count) %}
        {%+ for other in range(term + 1) %}fsum(precision * x_{{ term }} * x_{{ other }}), {% endfor +%}
{% endfor %}
    ]
from fitted
group by fit
