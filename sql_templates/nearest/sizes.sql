select (select count(*) from step_seekers), coalesce(sum(donors), 0), coalesce(max(donors), 0)
from (select count(*) as donors from step_givers group by zone)
