-- {{ title }}: each recipient takes from its unit's nearest {{ sides | join(" or ") }} period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period{{ frame.same("step_periods", "step_members") }}
),
neighbours as (
    select
        *,
{% if "earlier" in sides %}
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number, is_recipient rows unbounded preceding) as earlier,
{% endif %}
{% if "later" in sides %}
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc, is_recipient rows unbounded preceding) as later,
{% endif %}
    from dated
),
recipients as (
    select *, unnest([{{ sides | join(", ") }}]) as donor_period
    from neighbours
    where is_recipient
)
select
    {{ frame.key("recipients.") }}recipients.row_id, recipients.profile_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.{{ place }} - donor.{{ place }}) as double) as distance
from recipients
inner join dated as donor
    on donor.pool_id = recipients.pool_id and donor.period_number = donor_period and not donor.is_recipient
{% if limit %}
    and abs(recipients.period_number - donor_period) <= {{ limit }}
{% endif %}
{% if max_gap %}
where distance <= {{ farthest | literal }}
{% endif %}
{% if sides[1:] %}
qualify row_number() over (partition by recipients.pool_id, recipients.row_id order by distance, donor_period) = 1
{% endif %}
