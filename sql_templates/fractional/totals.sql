{% import "design/macros.sql" as design %}
-- {{ title }}: each atom's total weight in the full sample (replicate 0){{ " and in each replicate" if count }}.
create or replace temp table step_totals as
with weighted as (
    select atom as key, step_weights.* from step_atom_rows inner join step_weights using (row_id)
),
{{ design.replicate_totals("weighted", replicates, heaviest, true) }}
-- A donor's weight is positive, however small.
select atom, replicate, if(replicate = 0 and not is_recipient, greatest(total, 1), total) as total
from replicate_totals
inner join step_atoms on step_atoms.atom = replicate_totals.key
