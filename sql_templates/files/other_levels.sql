select distinct cast({{ name | identifier }} as varchar) as level
from {{ table }}
where level not in ({{ sql.listed(levels) }})
order by level
