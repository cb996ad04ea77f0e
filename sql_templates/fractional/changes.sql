select
    count(*) filter (change > {{ criteria.absolute | literal }} and relative_change > {{ criteria.relative | literal }}),
    max(change),
    max(relative_change)
from (select max(change) as change, max(relative_change) as relative_change from step_em group by replicate)
