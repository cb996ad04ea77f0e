{% import "tree/macros.sql" as tree %}
select {{ tree.code(planting, input) }}, cast({{ input.name }} as varchar)
from (select distinct {{ input.name }} from {{ planting.table }})
