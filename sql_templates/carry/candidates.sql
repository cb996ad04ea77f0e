with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period{{ frame.same("step_periods", "step_members") }}
)
select
    {{ frame.key("recipient.") }}recipient.row_id, donor.row_id as donor_id, donor.period_number as donor_period,
    abs(recipient.{{ place }} - donor.{{ place }}) as distance
from dated as recipient
inner join dated as donor on donor.pool_id = recipient.pool_id and recipient.is_recipient and not donor.is_recipient
where list_contains([{{ sql.listed(sides) }}], case sign(donor_period - recipient.period_number) when -1 then 'earlier' when 1 then 'later' else {{ sides[0] | literal }} end)
    and abs(recipient.period_number - donor_period) <= {{ limit or "'infinity'::double" }}
    and distance <= {{ farthest | literal if max_gap else "'infinity'::double" }}
