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
