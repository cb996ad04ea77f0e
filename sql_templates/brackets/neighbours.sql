{% set is_scored = step.is_scored %}
{% set alike = "pool_id, score" if is_scored else "pool_id" %}
-- {{ title }}: the immediate-neighbour rule. In the order of {{ "the score, if there is one, and then of " if is_scored }}a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
{% if run.resamples %}
    -- In an implicate, recipients choose independently among donors of equal score.
    select
        *,
        if(
            is_recipient,
            1.5 + floor({{ sql.draw(run, "order") }} * count(*) filter (not is_recipient) over (partition by {{ alike }})),
            row_number() over (partition by {{ alike }}, is_recipient order by row_id)
        ) as shuffle
    from step_members
{% else %}
    select *, {{ sql.shuffle(run, "order") }} as shuffle from step_members
{% endif %}
)
select pool_id, profile_id, row_id, {{ "original_id, " if run.resamples }}is_recipient, {{ "score, " if is_scored }}amount
from shuffled
order by {{ alike }}, shuffle;

-- A row's rowid is its place in that line.
create or replace temp table step_matches as
with recipients as (
    select *, if(lag(rowid) over () = rowid - 1, null, rowid - 1) as donor_just_before from step_sorted where is_recipient
),
passed as (
    select *, max(donor_just_before) over (rows unbounded preceding) as last_donor from recipients
),
firsts as (
    select pool_id, min(rowid) as first_donor from step_sorted where not is_recipient group by pool_id
)
select
    passed.row_id, passed.profile_id, donor.{{ sql.original(run) }} as donor_id,
{% if is_scored %}
    if(passed.score is null, 'donor', 'score') as how,
    if(passed.score = donor.score, 0, abs(passed.score - donor.score)) as distance,
{% else %}
    'donor' as how,
    cast(null as double) as distance,
{% endif %}
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor)
