{% import "fractional/macros.sql" as fefi %}
-- {{ title }}: the donors' values that would fail require or a rule in a recipient's row. It goes without them.
create or replace temp table step_barred as
with kinds as (
    select * from step_members
    where not is_recipient
    qualify row_number() over (
        partition by pool_id, {{ fefi.each("level", items) }}, {{ fefi.each("is_skipped", items) }}, {{ fefi.each("value", items) }} order by row_id
    ) = 1
)
select
    recipient.row_id, recipient.profile_id, count(*) as kinds,
    list(donor.row_id order by donor.row_id) filter ({{ roles.fits }} is not true) as barred
from step_members as recipient
inner join kinds as donor on donor.pool_id = recipient.pool_id
{% for item in items %}
    and (recipient.is_open_{{ item }} or recipient.level_{{ item }} is not distinct from donor.level_{{ item }})
{% endfor %}
where recipient.is_recipient
group by recipient.row_id, recipient.profile_id;

create or replace temp table step_rejected as
select row_id, profile_id from step_barred where len(barred) = kinds;

delete from step_matches where row_id in (select row_id from step_rejected)
