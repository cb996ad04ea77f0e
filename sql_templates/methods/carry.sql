{## candidates #}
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

{## matches #}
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

{## passed_over #}
{# The recipients for which a period that is nearer than their donor has one of the values that they take. #}
{% set unit %}partition by {{ frame.key() }}{{ units | join(", ") }}{% endset %}
with dated as (
    select step_roles.*, period_number
    from step_roles
    inner join step_periods on step_periods.period = step_roles.period{{ frame.same("step_periods", "step_roles") }}
),
nearest as (
    select
        {{ frame.key() }}row_id,
        least(
{% for column in columns %}
{% set n = loop.index %}
{% for side in sides %}
            if(takes_{{ n }}, abs({{ place }} - last_value(if(has_{{ n }}, {{ place }}, null) ignore nulls) over {{ side }}), null),
{% endfor %}
{% endfor %}
            null
        ) as nearest
    from dated
    where role <> 'donor'
    window
        earlier as ({{ unit }} order by period_number rows between unbounded preceding and 1 preceding),
        later as ({{ unit }} order by period_number desc rows between unbounded preceding and 1 preceding)
    qualify role = 'recipient'
),
passed_over as (
    select {{ frame.key() }}row_id
    from nearest
    left join step_matches using ({{ frame.key() }}row_id)
    where nearest < coalesce(distance, 'infinity'){{ " and nearest <= " ~ farthest | literal if farthest }}
)
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
semi join passed_over on {{ frame.finds("frame", "passed_over") }}
{{ frame.first_found }}
