select step_matches.* replace (coalesce(cast(average as {{ column.type }}), cast(value_1 as {{ column.type }})) as value_1)
from step_matches
inner join (select {{ frame.key() }}row_id, pool_id from step_members where is_recipient) using ({{ frame.key() }}row_id)
left join averages using (pool_id)
