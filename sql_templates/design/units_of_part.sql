{% import "design/macros.sql" as sample %}
-- The design: the strata of the whole sample with their numbers of clusters (psu), and the clusters of this part.
create or replace temp table design_clusters as
with strata as (
    select stratum, clusters, cast(sum(clusters) over (order by stratum) - clusters + 1 as bigint) as first_psu
    from unnest([{{ design.whole.sizes | map("string") | wrapped(8) }}]::bigint[]) with ordinality as sizes (clusters, stratum)
)
select first_psu + unnest(range(clusters)) as psu, stratum, first_psu, clusters from strata;

create or replace temp table design_units as
with numbered (key, psu) as (
    values
{% for key, number in design.whole.clusters %}
        ([{{ sql.listed(key) }}], {{ number }}){{ "," if not loop.last }}
{% endfor %}
),
units as (
    select
        [{% for key in keys %}cast({{ key }} as varchar), {% endfor %}] as key, {{ own.position }} as position,
        {{ run.scope.weight.sql if run.scope.weight else 1 }} as unit_weight
    from {{ sample.units(run) }}
)
select position, stratum, psu, unit_weight
from units
inner join numbered using (key)
inner join design_clusters using (psu)
