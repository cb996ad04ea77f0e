{# Each category's levels, numbered from 1. #}
create or replace temp table tree_levels as
select 0 as variable, 0 as code, cast(null as varchar) as level where false
{% for variable in variables if variable.levels %}
union all
select {{ variable.number }}, row_number() over (order by level), cast(level as varchar)
from (select distinct {{ variable.expression.sql }} as level from tree_donors)
{% endfor %}
