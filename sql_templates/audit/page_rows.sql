{% set condition = {"classes": "widening > 0", "tree": "is_leaf", "pairs": "distance > 0"}.get(report, "true") %}
{% set first = {"classes": "recipients desc, ", "tree": "recipients desc, ", "pairs": "distance desc, "}.get(report, "") %}
select count(*) over (partition by {{ key | identifier }}), * exclude (sqlimpute_line)
from (select *, row_number() over () as sqlimpute_line from report_{{ report }})
where {{ condition }}
qualify row_number() over (partition by {{ key | identifier }} order by {{ first }}sqlimpute_line) <= {{ most }}
order by {{ first }}sqlimpute_line
