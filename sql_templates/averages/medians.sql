{% import "work/macros.sql" as work %}
-- {{ title }}: each pool's weighted median.
-- Where the weights split exactly in half, that is {{ "the mean of the two middle amounts" if is_amount else "the lower of the two middle values" }}.
create or replace temp table step_averages as
with {{ sql.middles("sum(count(*)) over (partition by pool_id)") }}
select pool_id, low, high, {{ "if(isinf(low) and isinf(high), low, low / 2 + high / 2)" if is_amount else "low" if column.is_number else work.level("low", column.type, column.levels) }} as average
from middles
