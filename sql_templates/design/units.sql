{% import "design/macros.sql" as sample %}
{% set strata = design.strata | map(attribute="sql") | list %}
-- The design: number the strata, and the clusters (psu) within them{{ ". Each row is its own cluster" if not design.clusters }}.
create or replace temp table design_units as
with numbered as (
    select
        {{ keys | join(", ") }},
        {{ "dense_rank() over (order by %s)" % strata | join(", ") if strata else 1 }} as {{ own.prefix }}stratum,
        row_number() over (order by {{ keys | join(", ") }}) as {{ own.prefix }}psu
    from (select distinct {{ keys | join(", ") }} from work_rows)
)
select
    {{ own.position }} as position, {{ own.prefix }}stratum as stratum, {{ own.prefix }}psu as psu,
    {{ run.scope.weight.sql if run.scope.weight else 1 }} as unit_weight
from {{ sample.units(run) }}
inner join numbered using ({{ keys | join(", ") }});

create or replace temp table design_clusters as
select psu, stratum, min(psu) over (partition by stratum) as first_psu, count(*) over (partition by stratum) as clusters
from (select distinct psu, stratum from design_units)
