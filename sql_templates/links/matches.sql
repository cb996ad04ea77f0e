{% import "averages/macros.sql" as average %}
-- {{ title }}: each recipient's value. Its donor is the unit's own row that the chain began with.
create or replace temp table step_matches as
select
    {{ frame.key() }}row_id, profile_id, donor_id, how, cast(if(donor_id is null, null, links) as double) as distance,
    computed, {{ average.stored("computed", column) }} as value_1
from step_members
inner join step_chains using ({{ frame.key() }}row_id)
where is_recipient and computed is not null
