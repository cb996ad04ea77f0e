-- {{ title }}: each atom's total weight. The donor file's weights alone decide, in the full sample and in any replicate.
create or replace temp table step_totals as
with weighted as (
    select atom, if(is_recipient, 0, {{ sql.whole_weight("weight", "max(weight) filter (not is_recipient) over ()") }}) as length
    from step_atom_rows
    inner join (select {{ own.row }} as row_id, {{ own.weight }} as weight from {{ frame.rows }}) using (row_id)
)
select atom, replicate, cast(sum(length) as double) as total
from weighted
cross join range({{ count + 1 }}) as replicates (replicate)
group by atom, replicate
