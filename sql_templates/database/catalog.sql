{# Every schema, table and view, with the names that lead to it. An oid is unique only within its database. #}
with recursive schemas as (
    select database_oid, oid as schema_oid, [database_name, schema_name] as names
    from system.main.duckdb_schemas()
    where parent_schema_oid is null
    union all
    select nested.database_oid, nested.oid, schemas.names || [nested.schema_name]
    from system.main.duckdb_schemas() as nested
    inner join schemas on schemas.database_oid = nested.database_oid and schemas.schema_oid = nested.parent_schema_oid
)
select names, null, null from schemas
union all
select names, table_name, false from system.main.duckdb_tables() inner join schemas using (database_oid, schema_oid)
union all
select names, view_name, true from system.main.duckdb_views() inner join schemas using (database_oid, schema_oid)
where not internal
