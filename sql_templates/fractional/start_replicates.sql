-- {{ title }}: each replicate starts from the full sample's fractions.
create or replace temp table step_em as
select step_pairs.*, fraction, fraction as start, {{ sql.typed("inf", "double") }} as change, {{ sql.typed("inf", "double") }} as relative_change
from step_pairs
inner join step_fractions using (group_id, cell)
where step_pairs.replicate > 0
