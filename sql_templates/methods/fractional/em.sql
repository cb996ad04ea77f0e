{## start #}
-- {{ title }}: the initial fractions, from the complete units alone.
create or replace temp table step_em as
select
    *,
    donor_weight / sum(donor_weight) over (partition by group_id) as fraction,
    fraction as start,
    {{ sql.typed("inf", "double") }} as change,
    change as relative_change
from step_pairs
where replicate = 0

{## keep #}
-- {{ title }}: keep the fractions.
{{ "create or replace temp table step_fractions as" if is_first else "insert into step_fractions" }}
select group_id, cell, replicate, fraction from step_em

{## start_replicates #}
-- {{ title }}: each replicate starts from the full sample's fractions.
create or replace temp table step_em as
select step_pairs.*, fraction, fraction as start, {{ sql.typed("inf", "double") }} as change, {{ sql.typed("inf", "double") }} as relative_change
from step_pairs
inner join step_fractions using (group_id, cell)
where step_pairs.replicate > 0

{## changes #}
select
    count(*) filter (change > {{ criteria.absolute | literal }} and relative_change > {{ criteria.relative | literal }}),
    max(change),
    max(relative_change)
from (select max(change) as change, max(relative_change) as relative_change from step_em group by replicate)

{## iteration #}
-- {{ title }}: iteration {{ number }} for {{ sample }}. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > {{ criteria.absolute | literal }} and max(relative_change) > {{ criteria.relative | literal }}
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate)
