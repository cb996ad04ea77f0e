{% import "brackets/macros.sql" as bracket %}
-- {{ title }}: each takes the first that fits.
insert into step_matches by name
with candidate as (
    select
        step_offered.row_id, step_offered.profile_id, try, donor.{{ sql.original(run) }} as donor_id, donor.amount,
        {{ "abs(taker.score - donor.score)" if is_scored else "null" }} as distance
    from step_offered
    inner join step_sorted as taker on taker.rowid = position
    inner join step_sorted as donor on donor.rowid = donor_position
)
select candidate.row_id, candidate.profile_id, donor_id, if(distance is null, 'donor', 'score') as how, distance, candidate.amount as donated
from candidate
{{ bracket.with_household(number) }}
where {{ fits }}
qualify row_number() over (partition by candidate.row_id order by try) = 1
