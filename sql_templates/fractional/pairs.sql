-- {{ title }}: the pairs of a group and a cell, with the weights of both.
-- Weights become whole numbers of 2^-60 of their pool's, so that the sums of the EM are exact.
create or replace temp table step_pairs as
with totals as (
    select pool_id, is_recipient, if(is_recipient, atom, cell) as key, replicate, cast(sum(cast(total as hugeint)) as double) as total
    from step_totals
    inner join step_atoms using (atom)
    group by all
),
scaled as (
    select
        is_recipient, key, replicate,
        if(total = 0, 0, greatest(1, total / sum(cast(total as hugeint)) over (partition by pool_id, replicate) * {{ 2 ** 60 }})) as weight
    from totals
)
select group_id, cell, groups.replicate, groups.weight as group_weight, cast(cells.weight as bigint) as donor_weight
from step_agreements
inner join scaled as groups on groups.is_recipient and groups.key = group_id
inner join scaled as cells on not cells.is_recipient and cells.key = cell and cells.replicate = groups.replicate
