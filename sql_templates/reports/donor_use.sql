create temp table {{ table }} as
with uses as (
    select donor_id, count(distinct row_id) as times_used
    from {{ pairs or "(select * from work_changes where turn = %d and copy_id = 1 and how <> 'member')" % turn.number }}
    where donor_id is not null
    group by donor_id
),
counts as (
    select 0 as times_used, greatest(0, {{ turn.outcome.tally.donors }} - count(*)) as donors from uses
    union all
    select times_used, count(*) from uses group by times_used
)
select {{ turn.step | literal }} as step, times_used, donors
from counts
order by times_used
