{% import "estimate/macros.sql" as estimate %}
{% set unit = (1.0 if statistic == "share" else size) | literal %}
{# Taylor linearization: the variance between the clusters of a stratum, of each cluster's contribution to the estimate. #}
with clusters as (
    select cell, implicate, psu, fsum(base * fraction * y) as top, fsum(base * fraction) as bottom
    from estimate_rows
    inner join design_units using (position)
    group by all
),
wholes as (
    select cell, implicate, fsum(bottom) as weight, fsum(top){{ " / nullif(fsum(bottom), 0)" if statistic != "total" }} as estimate
    from clusters
    group by all
),
contributions as (
    select
        cell, implicate, stratum, estimate, design_clusters.clusters as size,
        {{ "top" if statistic == "total" else "(top - estimate * bottom) / weight" }} as z,
        fsum(z) over (partition by cell, implicate, stratum) / size as centre
    from clusters
    inner join wholes using (cell, implicate)
    inner join design_clusters using (psu)
),
strata as (
    -- A cluster with no row in the cell contributes 0.
    select
        cell, implicate, any_value(estimate) as estimate,
        size / (size - 1) * (fsum(pow(z - centre, 2)) + (size - count(*)) * pow(any_value(centre), 2)) as variance
    from contributions
    group by cell, implicate, stratum, size
),
results as (
    select cell, implicate, any_value(estimate) * {{ unit }} as estimate, fsum(variance) * {{ unit }} * {{ unit }} as variance
    from strata
    group by cell, implicate
)
{{ estimate.lines(by, statistic, turn) }}
