-- {{ title }}: offer each of those recipients its donors number {{ first }} to {{ last }}, counted back along the line from it{{ ", and then on ahead" if may_look_ahead }}.
create or replace temp table step_offered as
with counted as (
    select
        *,
        count(*) filter (not is_recipient) over (partition by pool_id order by position) as donors_so_far,
        count(*) filter (not is_recipient) over (partition by pool_id) as donors
    from {{ line }}
),
waiting as (
    select *, unnest(range({{ first }}, least({{ last }}, {{ "donors" if may_look_ahead else "donors_so_far" }}) + 1)) as try
    from counted
    semi join step_rejected using ({{ frame.key() }}row_id)
    where is_recipient and {{ sql.is_unmatched(run, "counted") }}
)
select {{ frame.key("waiting.") }}waiting.row_id, waiting.profile_id, try, waiting.position, donor.row_id as donor_id, donor.position as donor_position
from waiting
inner join counted as donor
    on donor.pool_id = waiting.pool_id and not donor.is_recipient
    and donor.donors_so_far = if(try <= waiting.donors_so_far, waiting.donors_so_far - try + 1, try)
