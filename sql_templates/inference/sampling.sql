{## freedom #}
{# The clusters less the strata in which a group has any weight. With `pools_singles`, a group that lies wholly in single
   clusters counts them as one stratum. #}
select group_id, min(freedom)
from (
    select
        group_id,
        count(distinct psu) - {{ "if(max(clusters) = 1, 1, count(distinct stratum))" if pools_singles else "count(distinct stratum)" }} as freedom
    from estimate_units
    inner join design_units using (position)
    inner join design_clusters using (psu, stratum)
    where base > 0
    group by group_id, imputation_id
)
group by group_id

{## taylor #}
{# Taylor linearization: the variance between the clusters of a stratum, of each cluster's contribution to the estimate.
   The last column is the part of it that a finite population saves. #}
with clusters as (
    select group_id, part, imputation_id, psu, fsum(base * fraction * top) as top, fsum(base * fraction * bottom) as bottom
    from estimate_rows
    inner join design_units using (position)
    group by all
),
wholes as (
    select group_id, part, imputation_id, fsum(bottom) as weight, fsum(top){{ " / nullif(fsum(bottom), 0)" if not is_total }} as estimate
    from clusters
    group by all
),
contributions as (
    select
        group_id, part, imputation_id, stratum, design_clusters.clusters as size,
        {{ "top" if is_total else "(top - estimate * bottom) / weight" }} as z,
        fsum(z) over (partition by group_id, part, imputation_id, stratum) / size as centre
    from clusters
    inner join wholes using (group_id, part, imputation_id)
    inner join design_clusters using (psu)
),
strata as (
    -- A cluster with no row in the group contributes 0.
    select
        group_id, part, imputation_id, stratum,
        if(size = 1, 0, size / (size - 1) * (fsum(pow(z - centre, 2)) + (size - count(*)) * pow(any_value(centre), 2))) as variance
    from contributions
    group by group_id, part, imputation_id, stratum, size
{% if centres %}
    union all
    -- A single cluster is compared with the mean of all.
    select group_id, part, imputation_id, stratum, pow(coalesce(z, 0) - {{ "estimate / (select count(*) from design_clusters)" if is_total else 0 }}, 2)
    from wholes
    cross join (select stratum from design_clusters where clusters = 1)
    left join contributions using (group_id, part, imputation_id, stratum)
{% endif %}
)
select group_id, part, imputation_id, any_value(estimate), fsum(variance), {{ "fsum(variance * sampled)" if has_population else "0e0" }}
from strata
inner join wholes using (group_id, part, imputation_id)
{% if has_population %}
inner join design_strata using (stratum)
{% endif %}
group by all

{## sizes #}
select
    max(abs(top)), max(abs(bottom)),
    {{ "max(abs(top_slope)), max(abs(bottom_slope)), (select max(abs(amount)) from estimate_features)" if has_shifts else "1, 1, 1" }}
from estimate_rows

{## replicated #}
{% import "design/macros" as design %}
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

{## small_pools #}
{# The share of a step's recipients that drew from few donors. #}
select coalesce(sum(recipients) filter (donors < {{ few }}) / sum(recipients), 0)
from (
    select count_if(is_recipient) as recipients, count_if(not is_recipient) as donors
    from work_pools_{{ step }}
    group by pool_id
)

{## informative #}
{# How the reported values of a column go with the weight within classes, in the first imputation: as a test statistic, and as
   the bias of a draw that ignores this, in standard errors. A category is judged by its commonest level. #}
with known as (
    select
        {{ column.as_expression().as_double if column.is_number else column.sql }} as value,
        {{ own.weight }} as weight,
        {{ column.when.filled }} as is_imputed,
        hash(1{% for class in classes %}, {{ class.sql }}{% endfor %}) as class
    from {{ frame.first_rows }}
    where {{ column.sql }} is not null and not {{ column.when.skipped }} and {{ own.weight }} > 0
),
reported as (
    select weight, class, {{ "value" if column.is_number else "cast(value = (select mode(value order by value) from known) as double)" }} as y
    from known
    where not is_imputed
),
products as (
    select weight, y, (weight - avg(weight) over classes) * (y - avg(y) over classes) as product
    from reported
    window classes as (partition by class)
)
select
    abs(sum(product)) / nullif(sqrt(sum(product * product)), 0),
    abs(sum(product)) / nullif(sqrt(sum(weight * weight) * greatest(0, avg(y * y) - pow(avg(y), 2))), 0) * (select avg(cast(is_imputed as double)) from known)
from products

{## keep_pools #}
{# The parts of a partition add theirs to the first one's. #}
{% set table = "work_pools_%d" % run.first_of_step.number %}
create temp table if not exists {{ table }} (pool_id bigint, position bigint, is_recipient boolean);

insert into {{ table }}
select distinct step_members.pool_id + {{ run.number * 2 ** 32 }}, frame.{{ own.position }}, step_members.is_recipient
from step_members
inner join {{ frame.table }} as frame on {{ frame.finds("frame", "step_members") }}

{## census_gaps #}
select count(*) > 0
from (select {{ own.position }} as position from work_rows where {{ sql.any_filled(columns) }})
inner join design_units using (position)
inner join design_shares using (stratum)
{% if pools is none %}
where sampled > {{ least }}
{% else %}
inner join work_pools_{{ pools }} using (position)
inner join (
    select pool_id, count(distinct stratum) as strata
    from work_pools_{{ pools }}
    inner join design_units using (position)
    group by pool_id
) using (pool_id)
where sampled > {{ least }} and (is_single or strata > 1)
{% endif %}
