{## hiding_macros #}
{# The database's own macros that have the name of a function of DuckDB's, and would be called in its place. #}
with functions as (
    select * from system.main.duckdb_functions()
)
select distinct function_name
from functions
where not internal and database_name = current_database() and schema_name = 'main'
    and system.main.lower(function_name) in (select function_name from functions where internal)

{## limit #}
set {{ name }} = {{ value | literal }}

{## state #}
select current_setting('threads'), current_database()

{## settings #}
-- The settings that the statements below rely on.
{% for name, value in settings.items() %}
set session {{ name }} = {{ value | literal }}{{ ";" if not loop.last }}
{% endfor %}

{## describe #}
describe
{{ query }}

{## attach #}
{% for name, path in files.items() %}
attach {{ "if not exists " if is_script | default(false) }}{{ path | literal }} as {{ name | identifier }} (type duckdb, {{ "read_write" if writable | default(false) else "read_only" }}){{ ";" if not loop.last }}
{% endfor %}

{## attach_hidden #}
attach ':memory:' as {{ name | identifier }} (read_write, hidden)

{## detach #}
detach database if exists {{ name | identifier }}

{## park #}
{# The database in use can't be detached, so an empty one takes its place. #}
attach if not exists ':memory:' as sqlimpute_parking (read_write);
use sqlimpute_parking;
detach {{ name | identifier }}

{## resume #}
{% with files = {name: path} %}{% include "database/attach" %}{% endwith %};
use {{ name | identifier }}

{## catalog #}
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

{## search_path #}
select current_database(), current_setting('search_path')

{## transaction_id #}
select txid_current()

{## select #}
select {{ names | map("identifier") | join(", ") if names is defined else "*" }} from {{ table }}

{## fingerprint #}
{# Stored manifests depend on this definition; docs/audit.md states it. #}
with cells as (
    select
        row_number() over () as position,
{% for name in names %}
        cast(fingerprinted.{{ name | identifier }} as varchar) as cell_{{ loop.index }},
{% endfor %}
    from {{ table }} as fingerprinted
)
select
    count(*),
    sum(md5_number_lower(concat(
        position
{%- for name in names %},
        '|', strlen(cell_{{ loop.index }}), ':', cell_{{ loop.index }}
{%- endfor +%}
    )))
from cells

{## count #}
select count(*) from {{ table }}

{## rename #}
drop table if exists temp.main.{{ name }};

alter table temp.main.{{ table }} rename to {{ name }}

{## memory #}
select parse_formatted_bytes(current_setting('memory_limit'))
