select count(*), arg_min(from_period || ' to ' || period || if(class = 'all rows', '', ' in ' || class), line, {{ examples }})
from step_used_links
where ratio is null
