{% import "design/macros.sql" as sample %}
{# How many strata and clusters there are, and the strata that have the wrong number of clusters. #}
with strata as (
    select stratum, any_value(clusters) as clusters from design_clusters group by stratum
),
wrong as (
    select stratum, clusters, min(position) as position
    from strata
    inner join design_units using (stratum)
    where clusters < {{ fewest }}{{ " or clusters > 2" if is_paired }}
    group by stratum, clusters
)
select
    (select count(*) from strata),
    (select count(*) from design_clusters),
    count(*),
    arg_min(concat_ws(' and ', null{% for column in design.strata %}, {{ sql.level(column.as_expression(), "work_rows." ~ column.sql) }}{% endfor %}), wrong.stratum, {{ examples }})
from wrong
inner join {{ sample.units(run) }} on work_rows.{{ own.position }} = wrong.position
