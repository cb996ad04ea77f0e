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
