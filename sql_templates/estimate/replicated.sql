{% import "design/macros.sql" as design %}
{# The estimate, its variance over the replicates, and the part of that which a finite population saves. The naive variance_method
   holds a unit's fractions fixed, as if its values were reported. Each sum's amounts are divided by its size. #}
{% macro summed(name, amount, group="group_id", part="part", feature="0", pool="0") -%}
select
        {name: '{{ name }}', size: {{ sizes[name] | literal }}, group_id: {{ group }}, part: {{ part }}, imputation_id: {{ "imputation_id" if group != "0" else 1 }}, feature: {{ feature }}, pool_id: {{ pool }}} as key,
        position, base,
{% if variance_method == "fractional" %}
        fraction, list_id, {{ amount }} / {{ sizes[name] | literal }} as amount
{%- else %}
        1 as fraction, {{ "estimate_rows.fraction * " if group != "0" }}({{ amount }} / {{ sizes[name] | literal }}) as amount
{%- endif %}
{%- endmacro %}
{% set sides = ["top"] if is_total else ["top", "bottom"] %}
with sums as (
{% for side in sides %}
    {{ summed(side, side) }}
    from estimate_rows
    {{ "union all" if not loop.last }}
{% endfor %}
{% if variance_method == "rao-shao" %}
{% for name, amount in (("feature", "estimate_features.amount"), ("donors", "1")) %}
    union all
    {{ summed(name, amount, group="0", part="0", feature="feature", pool="pool_id") }}
    from estimate_features
    inner join work_pools_{{ step }} using (position)
    where not is_recipient
{% endfor %}
{% for side in sides %}
    union all
    {{ summed(side ~ "_slope", side ~ "_slope", feature="feature", pool="pool_id") }}
    from estimate_rows
    inner join work_pools_{{ step }} using (position)
    where is_recipient and is_imputed and {{ side }}_slope <> 0
{% endfor %}
{% endif %}
),
{{ design.replicate_totals("sums", replicates, heaviest, variance_method == "fractional") }},
totals as (
    select unnest(key), replicate, total * {{ (heaviest / 2 ** 52) | literal }} * key.size as total from replicate_totals
),
{% if variance_method == "rao-shao" %}
donor_means as (
    select
        pool_id, feature, replicate,
        sum(total) filter (name = 'feature') / nullif(sum(total) filter (name = 'donors'), 0) as mean
    from totals
    where group_id = 0
    group by all
),
shifts as (
    -- Rao and Shao: an imputed value moves with the weighted mean of the donors that it was drawn from.
    select replace(name, '_slope', '') as name, group_id, part, imputation_id, totals.replicate, total * coalesce(here.mean - whole.mean, 0) as total
    from totals
    inner join donor_means as here
        on here.pool_id = totals.pool_id and here.feature = totals.feature and here.replicate = totals.replicate
    inner join donor_means as whole on whole.pool_id = totals.pool_id and whole.feature = totals.feature and whole.replicate = 0
    where name in ('top_slope', 'bottom_slope')
),
{% endif %}
estimates as (
    select
        group_id, part, imputation_id, replicate,
        fsum(total) filter (name = 'top'){{ " / nullif(sum(total) filter (name = 'bottom'), 0)" if not is_total }} as estimate
    from (select * from totals where group_id > 0{{ " union all by name select * from shifts" if variance_method == "rao-shao" }})
    group by all
),
squares as (
    select
        group_id, part, imputation_id, whole.estimate, estimates.replicate,
        [{{ sql.listed(replicates.coefficients) }}][estimates.replicate] * pow(estimates.estimate - whole.estimate, 2) as square
    from estimates
    inner join estimates as whole using (group_id, part, imputation_id)
    where whole.replicate = 0 and estimates.replicate > 0
)
select
    group_id, part, imputation_id, estimate,
    if(count(square) = count(*), fsum(square), null),
    {{ "fsum(square * [%s][replicate])" % sql.listed(sampled) if sampled else "0e0" }}
from squares
group by group_id, part, imputation_id, estimate
