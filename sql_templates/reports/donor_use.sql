create temp table {{ table }} as
with uses as (
    select donor_id, count(distinct row_id) as times_used
    from {{ pairs or "(select * from work_changes where run = %d and imputation_id = 1 and how <> 'member')" % run.number }}
    where donor_id is not null
    group by donor_id
),
counts as (
    select 0 as times_used, greatest(0, {{ run.outcome.tally.donors }} - count(*)) as donors from uses
    union all
    select times_used, count(*) from uses group by times_used
)
select {{ run.step | literal }} as step, times_used, donors
from counts
order by times_used
