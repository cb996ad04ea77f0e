create temp table {{ table }} as
with pairs as (
    select distinct row_id, donor_id, distance
    from work_changes
    where step_run = {{ run.number }} and imputation_id = 1 and donor_id is not null and how <> 'member'
)
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "recipient_row") }} as recipient,
    {{ sql.donor_id(run, "donor_row") }} as donor,
    pairs.distance
from pairs
inner join {{ frame.first_rows }} as recipient_row on recipient_row.{{ own.row }} = pairs.row_id
inner join {{ frame.first_rows }} as donor_row on donor_row.{{ own.row }} = pairs.donor_id
order by pairs.row_id
