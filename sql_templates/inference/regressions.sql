{% import "inference/macros" as estimate %}

{## scales #}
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

{## newton #}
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

{## terms #}
create or replace temp table estimate_terms as
select
    group_id, imputation_id, position, base, fraction, list_id, is_imputed, value_0 as y, 1e0 as x_0,
{% for term in terms %}
    ({{ estimate.term(term.factors) }} - {{ term.centre | literal }}) / {{ term.span | literal }} as x_{{ loop.index }},
{% endfor %}
from estimate_units

{## regression_rows #}
{# A row's influence on a coefficient. estimate_influence has the fit b, and the coefficient's line a of the inverse information. #}
{% set slope = estimate.combined("a", count) %}
create or replace temp view estimate_rows as
select {{ estimate.row("number", "%s * (y - %s)" % (slope, estimate.fitted(count, is_logistic)), top_slope=slope) }}
from estimate_terms
inner join estimate_influence using (group_id, imputation_id);

create or replace temp view estimate_features as
select {{ estimate.feature(0, "y") }} from estimate_terms
