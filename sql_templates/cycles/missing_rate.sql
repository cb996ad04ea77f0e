{# The share of the rows that may be in the step's universe which lack a value. #}
select count(*) filter (false{% for column in columns %} or {{ column.when.lacking }}{% endfor %}) / nullif(count(*), 0)
from work_rows
where {{ universe.sql ~ " is not false" if universe else "true" }}
    and (false{% for column in columns %} or {{ column.state }} <> 'skipped'{% endfor %})
