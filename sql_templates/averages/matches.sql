{% import "averages/macros.sql" as average %}
-- {{ title }}: each recipient's value.
create or replace temp table step_matches as
select
    {{ frame.key() }}row_id, profile_id, cast(null as bigint) as donor_id, {{ how | literal }} as how, cast(null as double) as distance,
    {{ value }} as computed, {{ average.stored("computed", column) }} as value_1
from step_members
inner join step_averages using (pool_id)
where is_recipient and computed is not null
