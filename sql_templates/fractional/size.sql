{# The most cells of a unit; the pairs of a group with a cell, and with an option; the atoms; and the result's rows. #}
with groups as (
    select any_value(units) as units, count(*) as cells, sum(options) as options from step_agreements group by group_id
)
select
    coalesce(max(cells), 0),
    coalesce(sum(cells), 0),
    coalesce(sum(options), 0),
    (select count(*) from step_atoms),
    (select count(*) from {{ frame.rows }}) + coalesce(sum(units * (least(options, {{ step.max_donors | literal }}) - 1)), 0)
from groups
