{% import "estimate/macros.sql" as estimate %}
select cast(level as varchar)
from (select distinct value_{{ place }} as level from estimate_units)
order by {{ estimate.in_order(expression, "level") }}
limit {{ most + 1 }}
