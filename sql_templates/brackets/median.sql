-- {{ title }}: each recipient takes the weighted median of its pool's donors.
-- Where the weights split exactly in half, that is the mean of the two middle amounts.
create or replace temp table step_matches as
with {{ sql.middles() }}
select row_id, profile_id, cast(null as bigint) as donor_id, 'median' as how, cast(null as double) as distance,
    {{ "if(%s or %s, %s, null)" % (exact.is_long("low", type), exact.is_long("high", type), exact.halfway("low", "high", type)) if type else "null" }} as donated,
    cast(low / 2 + high / 2 as double) as value
from step_members
inner join middles using (pool_id)
where is_recipient
