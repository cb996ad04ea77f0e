-- {{ title }}: the initial fractions, from the complete units alone.
create or replace temp table step_em as
select
    *,
    donor_weight / sum(donor_weight) over (partition by group_id) as fraction,
    fraction as start,
    {{ sql.typed("inf", "double") }} as change,
    change as relative_change
from step_pairs
where replicate = 0
