create temp table {{ table }} as
select
    {{ turn.step | literal }} as step,
    {{ sql.row_id(ids, own, "taker") }} as recipient,
    {{ sql.row_id(ids, own, "giver") }} as donor,
    step_matches.distance
from step_matches
inner join work_rows as taker on taker.{{ own.row }} = step_matches.row_id
inner join work_rows as giver on giver.{{ own.row }} = step_matches.donor_id
order by step_matches.row_id
