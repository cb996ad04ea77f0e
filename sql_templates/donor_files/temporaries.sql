{# What a reader has made. #}
select kind, name
from (
    select 'view' as kind, view_name as name from duckdb_views() where temporary and not internal
    union all
    select 'table', table_name from duckdb_tables() where temporary
)
where starts_with(name, 'sqlimpute_') and not starts_with(name, 'sqlimpute_donors_')
order by kind desc, name
