{# The share of each stratum that was sampled: all of it, for a single cluster that was certain. Returns the largest. #}
create or replace temp table design_shares as
select
    stratum,
    is_single,
    if({{ "is_single" if design.keys.single_cluster == "certain" else "false" }}, 1e0, {{ "sampled" if design.population else "0e0" }}) as sampled
from (select distinct stratum, clusters = 1 as is_single from design_clusters){{ "\ninner join design_strata using (stratum)" if design.population }};

select max(sampled) from design_shares
