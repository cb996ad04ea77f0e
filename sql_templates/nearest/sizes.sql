select (select count(*) from step_recipients), coalesce(sum(donors), 0), coalesce(max(donors), 0)
from (select count(*) as donors from step_donors group by subpool)
