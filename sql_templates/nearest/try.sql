{% import "nearest/macros.sql" as near %}
-- {{ title }}: try {{ tries }} donors at random, and take the first that is a candidate.
insert into step_matches
with zones as (
    select zone, min(seat) as first_seat, count(*) as seats from step_seats group by zone
),
tried as (
    select *, first_seat + cast(floor({{ sql.pair_draw("row_id", "try", turn.key("try " ~ tries)) }} * seats) as bigint) as seat
    from (select *, unnest(range({{ tries }})) as try from step_seekers inner join zones using (zone))
),
pairs as (
    select recipient.row_id, recipient.cell_id, try, donor.row_id as donor_id, {{ near.distance(space) }} as distance
    from tried as recipient
    inner join step_seats as donor using (seat)
    where distance <= recipient.bound{{ " and " ~ sql.meets(roles) if roles.requirement }}
)
select row_id, cell_id, arg_min(donor_id, try), 'donor', arg_min(distance, try)
from pairs
group by row_id, cell_id
