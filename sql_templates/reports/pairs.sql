create temp table {{ table }} as
with pairs as (
    select distinct row_id, donor_id, distance
    from work_changes
    where turn = {{ turn.number }} and copy_id = 1 and donor_id is not null
)
select
    {{ turn.step | literal }} as step,
    {{ sql.row_id(ids, own, "taker") }} as recipient,
    {{ sql.row_id(ids, own, "giver") }} as donor,
    pairs.distance
from pairs
inner join {{ copy.first_of_work(turn) }} as taker on taker.{{ own.row }} = pairs.row_id
inner join {{ copy.first_of_work(turn) }} as giver on giver.{{ own.row }} = pairs.donor_id
order by pairs.row_id
