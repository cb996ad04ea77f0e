{% import "links/macros.sql" as link %}
-- {{ title }}: each gap's link, from the narrowest class that has enough units for one.
create or replace temp table step_gaps as
with widened as (
    select * replace ({{ link.widened(classes) }})
    from step_panel
    cross join {{ sql.records(widths, "widths") }}
    where kind is not null
)
select
    gap.*,
    if(gap.kind = 'backward', next_id, previous_id) as from_id,
    link_id,
    coalesce(donors, 0) as donors,
    ratio,
    coalesce(step_links.donors, 0) < {{ step.min_donors or 0 }} as has_few,
    0e0 as residual
from widened as gap
left join step_links on {{ link.same_link(keys, "step_links", "gap") }}
qualify row_number() over (partition by {{ frame.key("gap.") }}row_id order by has_few, ratio is null, gap.width) = 1
