select database_name, schema_name, null, null from duckdb_schemas()
union all
select database_name, schema_name, table_name, false from duckdb_tables()
union all
select database_name, schema_name, view_name, true from duckdb_views() where not internal
