{% set most = step.max_donors %}
{% set pick_id = "row_number() over (order by group_id, row_id, option) as pick_id" %}
-- {{ title }}: an option's share of its cell, by weight. Where a replicate drops all of a
-- cell's donors, the full sample's shares stand.
create or replace temp table step_shares as
with totals as (
    select option, pattern, cell, replicate, sum(cast(total as hugeint)) as total
    from step_offers
    inner join step_totals using (atom)
    group by all
),
shares as (
    select option, pattern, cell, replicate, total / nullif(sum(total) over (partition by pattern, cell, replicate), 0) as share
    from totals
)
select shares.* replace (coalesce(shares.share, whole.share) as share)
from shares
inner join shares as whole on whole.option = shares.option and whole.replicate = 0;

-- The rows that each group's units become{{ ", or that one unit (row_id) does, if it has too many options" if most }}.
create or replace temp table step_picks as
with choices as (
    select group_id, step_fractions.cell, option, fraction * share as fraction
    from step_fractions
    inner join step_atoms as groups on groups.atom = group_id
    inner join step_shares using (replicate)
    where replicate = 0 and step_shares.pattern = groups.pattern and step_shares.cell = step_fractions.cell
),
{% if most %}
line as (
    select
        *,
        count(*) over (partition by group_id) as options,
        sum(cast(fraction * {{ 2 ** 52 }} as bigint)) over (partition by group_id order by option) - cast(fraction * {{ 2 ** 52 }} as bigint) as starts_at
    from choices
),
points as (
    -- A systematic sample: {{ most }} evenly spaced points from a random start.
    select row_id, atom as group_id, cast(floor((start + unnest(range({{ most }}))) / {{ most }} * {{ 2 ** 52 }}) as bigint) as point
    from (select *, {{ sql.draw(run, "start") }} as start from step_atom_rows where is_recipient)
    where atom in (select group_id from line where options > {{ most }})
),
picks as (
    select group_id, 0 as row_id, cell, option, fraction, 1 as boost from line where options <= {{ most }}
    union all
    select points.group_id, row_id, cell, option, count(*) / {{ most }}, count(*) / {{ most }} / fraction
    from points
    asof inner join (select * from line where cast(fraction * {{ 2 ** 52 }} as bigint) > 0) as line
        on points.group_id = line.group_id and points.point >= line.starts_at
    group by points.group_id, row_id, cell, option, fraction
){{ "," if count }}
{% else %}
picks as (
    select *, 0 as row_id, 1 as boost from choices
){{ "," if count }}
{% endif %}
{% if count %}
replicated as (
    select
        picks.group_id, row_id, picks.option, picks.fraction, step_fractions.replicate,
        boost * step_fractions.fraction * share as factor
    from picks
    inner join step_fractions using (group_id, cell)
    inner join step_shares using (option, replicate)
    where replicate > 0
){{ "," if most }}
{% if most %}
balanced as (
    -- A sampled row's fraction moves as its option's does in the replicate, and the unit's again sum to 1.
    select * replace (
        if(row_id = 0, factor, coalesce(
            cast(factor * {{ 2 ** 62 }} as hugeint) / nullif(sum(cast(factor * {{ 2 ** 62 }} as hugeint)) over (partition by group_id, row_id, replicate), 0),
            fraction
        )) as factor
    )
    from replicated
)
{% endif %}
select {{ pick_id }}, group_id, row_id, option, fraction, list(factor order by replicate) as factors
from {{ "balanced" if most else "replicated" }}
group by group_id, row_id, option, fraction
{% else %}
select {{ pick_id }}, group_id, row_id, option, fraction from picks
{% endif %}
