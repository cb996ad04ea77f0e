{% import "fractional/macros.sql" as fefi %}
-- {{ title }}: the recipients that have a donor cell, a donor who agrees on all that they reported.
create or replace temp table step_matches as
with cells as (
    select distinct pool_id, {{ fefi.each("level", items) }} from step_members where not is_recipient
),
patterns as (
    select distinct pool_id, {{ fefi.each("is_open", items) }} from step_members where is_recipient
)
select row_id, profile_id, cast(null as bigint) as donor_id, 'fraction' as how, cast(null as double) as distance
from step_members as recipient
semi join (select * from cells inner join patterns using (pool_id)) as donor
    on donor.pool_id = recipient.pool_id
{% for item in items %}
    and donor.is_open_{{ item }} = recipient.is_open_{{ item }}
    and if(donor.is_open_{{ item }}, null, donor.level_{{ item }}) is not distinct from if(recipient.is_open_{{ item }}, null, recipient.level_{{ item }})
{% endfor %}
where is_recipient
