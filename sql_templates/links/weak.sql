{# The links that are undefined, and those that rest on few units: how many, and some of them. #}
select ratio is null, count(*), arg_min(coalesce(from_period || ' to ', '') || period || if(class = 'all rows', '', ' in ' || class), line, {{ examples }})
from step_used_links
where ratio is null or donors < {{ few }}
group by 1
order by 1 desc
