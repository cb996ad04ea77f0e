{# A table's definition, if it has a collation. That shows nowhere else. #}
select sql
from duckdb_tables()
where database_name = {{ catalog | literal }} and schema_name = {{ schema | literal }} and table_name = {{ name | literal }}
    and contains(sql, ' COLLATE ')
