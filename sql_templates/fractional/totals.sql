{% import "design/macros.sql" as design %}
-- {{ title }}: each atom's total weight in the full sample (replicate 0){{ " and in each replicate" if count }}.
create or replace temp table step_totals as
with weighted as (
    select
        step_atom_rows.atom as key, {{ own.position }} as position, {{ "work_rows." ~ weight.sql if weight else 1 }} as base,
        {{ own.prefix }}fraction as fraction, {{ own.prefix }}list_id as list_id, 1 as amount
    from step_atom_rows
    inner join work_rows on work_rows.{{ own.row }} = step_atom_rows.row_id
),
{{ design.replicate_totals("weighted", replicates, heaviest, true) }}
-- A donor's weight is positive, however small.
select atom, replicate, if(replicate = 0 and not is_recipient, greatest(total, 1), total) as total
from replicate_totals
inner join step_atoms on step_atoms.atom = replicate_totals.key
