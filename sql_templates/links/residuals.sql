{% import "averages/macros.sql" as average %}
{% import "links/macros.sql" as link %}
-- {{ title }}: each gap draws one of its link's units by weight, and takes its scaled residual, less their mean.
create or replace temp table step_link_residuals as
with terms as (
    select link_id, row_id, weight, {{ average.residual("pair", "ratio") }} as residual, weight * residual as numerator, weight as denominator
    from step_pairs_of_periods as pair
    inner join step_links on {{ link.same_link(keys, "step_links", "pair") }}
    where ratio is not null and auxiliary <> 0 and weight > 0
),
{{ average.ratios(["link_id"]) }},
line as (
    select
        link_id, row_id, residual - ratio as residual,
        sum(length) over (partition by link_id order by row_id) - length as starts_at,
        sum(length) over (partition by link_id) as total
    from (select *, {{ sql.whole_weight("weight", "max(weight) over (partition by link_id)") }} as length from terms)
    inner join ratios using (link_id)
),
points as (
    select {{ frame.key() }}row_id, link_id, cast(floor({{ sql.draw(run, "residual") }} * total) as hugeint) as point
    from step_gaps
    inner join (select distinct link_id, total from line) using (link_id)
)
select {{ frame.key() }}points.row_id, line.row_id as donor_id, residual
from points
asof inner join line on points.link_id = line.link_id and points.point >= line.starts_at;

update step_gaps
set residual = step_link_residuals.residual
from step_link_residuals
where {{ frame.joins("step_gaps", "step_link_residuals") }}
