{% import "design/macros.sql" as sample %}
{# The share of each stratum's clusters that was sampled. Returns the first stratum for which that makes no sense. #}
create or replace temp table design_strata as
with stated as (
    select
        design_units.stratum, design_units.psu, cast(work_rows.{{ design.population.sql }} as double) as population,
        concat_ws(' and ', null{% for column in design.strata %}, {{ sql.level(column.as_expression(), "work_rows." ~ column.sql) }}{% endfor %}) as name
    from {{ sample.units(run) }}
    inner join design_units on design_units.position = work_rows.{{ own.position }}
)
select
    stratum, min(name) as name, count(distinct psu) as clusters, clusters / min(population) as sampled,
    count(population) = count(*) and min(population) = max(population) as is_constant
from stated
group by stratum;

select name, clusters, is_constant from design_strata where not is_constant or sampled not between 0 and 1 order by stratum limit 1
