{% set is_scored = step.chosen in ("score", "mixed") %}
-- {{ title }}: the immediate-neighbour rule. In the order of {{ "the score, if there is one, and then of " if is_scored }}a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_matches as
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
),
neighbours as (
    select
        row_id, cell_id, is_recipient, score,
        coalesce(
            last_value(if(is_recipient, null, row_id) ignore nulls) over (line rows unbounded preceding),
            first_value(if(is_recipient, null, row_id) ignore nulls) over (line rows between current row and unbounded following)
        ) as donor_id
    from shuffled
    window line as (partition by pool_id order by {{ "score, " if is_scored }}shuffle)
),
donors as (
    select row_id as donor_id, any_value(amount) as value, max(score) as score
    from step_roles
    where row_id in (select donor_id from neighbours where is_recipient)
    group by row_id
)
select
    row_id, cell_id, {{ sql.original(turn, "donor_id") }} as donor_id,
    if(neighbours.score is null, 'donor', 'score') as how,
    abs(neighbours.score - donors.score) as distance,
    value
from neighbours
inner join donors using (donor_id)
where is_recipient
