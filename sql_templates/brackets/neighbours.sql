{% set is_scored = step.chosen in ("score", "mixed") %}
-- {{ title }}: the immediate-neighbour rule. In the order of {{ "the score, if there is one, and then of " if is_scored }}a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
{% if turn.workspace.stride %}
    -- In an implicate, recipients choose independently among donors of equal score.
    select
        *,
        if(
            is_recipient,
            1.5 + floor({{ sql.draw("row_id", turn.key("order")) }} * count(*) filter (not is_recipient) over (partition by pool_id, score)),
            row_number() over (partition by pool_id, score, is_recipient order by row_id)
        ) as shuffle
    from step_members
{% else %}
    select *, {{ sql.draw("row_id", turn.key("order")) }} as shuffle from step_members
{% endif %}
)
select * exclude (shuffle) from shuffled order by pool_id, {{ "score, " if is_scored }}shuffle;

-- A row's rowid is its place in that line.
create or replace temp table step_matches as
with passed as (
    select *, max(if(is_recipient, null, rowid)) over (rows unbounded preceding) as last_donor from step_sorted
),
firsts as (
    select pool_id, min(rowid) as first_donor from step_sorted where not is_recipient group by pool_id
),
recipients as (
    select row_id, cell_id, score, greatest(last_donor, first_donor) as place
    from passed
    inner join firsts using (pool_id)
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, {{ sql.original(turn, "donor.row_id") }} as donor_id,
    if(recipients.score is null, 'donor', 'score') as how,
    abs(recipients.score - donor.score) as distance,
    donor.amount as value
from recipients
inner join step_sorted as donor on donor.rowid = recipients.place
