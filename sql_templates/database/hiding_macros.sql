{# The database's own macros that have the name of a function of DuckDB's, and would be called in its place. #}
with functions as (
    select * from system.main.duckdb_functions()
)
select distinct function_name
from functions
where not internal and database_name = current_database() and schema_name = 'main'
    and system.main.lower(function_name) in (select function_name from functions where internal)
