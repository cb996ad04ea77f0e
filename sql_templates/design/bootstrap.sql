{% set factor = "coalesce(times[replicate], 0) * clusters / (clusters - 1)" %}
-- The rescaled bootstrap of Rao and Wu: each replicate draws all but one of a stratum's number of clusters,
-- with replacement, and scales their weights up to match.
create or replace temp table design_factors as
with draws as (
    select *, unnest(range(1, {{ count + 1 }})) as replicate
    from (select *, {{ sql.row_key(run, "bootstrap") }} from (select *, psu as row_id from design_clusters where psu > first_psu))
),
counts as (
    select first_psu + cast(floor({{ sql.pair_draw("replicate") }} * clusters) as bigint) as psu, replicate, count(*) as times
    from draws
    group by 1, 2
),
drawn as (
    select psu, map(list(replicate), list(times)) as times from counts group by psu
)
select psu, list_transform(range(1, {{ count + 1 }}), lambda replicate: {{ "if(clusters = 1, 1, %s)" % factor if single == "certain" else factor }}) as factors
from design_clusters
left join drawn using (psu)
