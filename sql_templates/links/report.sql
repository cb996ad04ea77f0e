create temp table {{ table }} as
select
    {{ run.step | literal }} as step, {{ column.name | literal }} as "column", class, kind, from_period, period,
    coalesce(ratio, 1) as link, ratio is not null as is_defined, donors, recipients
from step_used_links
order by line
