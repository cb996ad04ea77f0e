{# How many gaps there are to a stand-in: for the average gap, and at most. #}
select {{ sql.rounded("sum(gaps * gaps / size) / sum(gaps)") }}, {{ sql.rounded("max(gaps / size)") }}
from (select sum(sampled) as gaps, size from estimate_gaps where pool is not null and can_be_copied group by kind, pool, size)
