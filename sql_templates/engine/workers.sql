{## open #}
{# A place that both the run's connection and a worker's can see, with empty logs. #}
create schema {{ schema }};
{% for log in logs %}
create table {{ schema }}.{{ log }} as select * from temp.main.{{ log }} limit 0;
{% endfor %}

{## schemas #}
select schema_name from system.main.duckdb_schemas()
where database_name = current_database() and schema_name <> 'main' and parent_schema_oid is null
order by 1

{## enter #}
{# With another catalog first, DuckDB finds `schema.type` only in a schema on the path. Those come after its own
   functions, so that their macros hide none. #}
set search_path = {{ path | join(",") | literal }}

{## lend #}
{# A worker's work table has only the columns that its step runs use, which also makes its statements quicker to plan. #}
create or replace table {{ schema }}.work_rows as
select
{% for column in columns %}
    {{ sql.with_states([column]) }}{{ " %s," % column.answer if column.has_answer }}
{% endfor %}
    {{ own_names | join(", ") }}
from work_rows
{% if imputations %}
where {{ own.imputation }} in ({{ sql.listed(imputations) }})
{% endif %}

{## keep_reports #}
{% for table in tables %}
create table {{ schema }}.{{ table }} as select * from temp.main.{{ table }};
drop table temp.main.{{ table }};
{% endfor %}

{## bring_reports #}
{% for table in tables %}
create temp table {{ table }} as select * from {{ schema }}.{{ table }};
{% endfor %}

{## take_back #}
{# Each changed column. Where that wasn't in all the worker's imputations, it comes with those in which it was. #}
update work_rows
set
{% set comma = joiner(",\n") %}
{% for column, imputations in changed.items() %}
{% for name in column.changing_names %}
{{ comma() }}    {{ name }} = {{ "if(worker.%s in (%s), worker.%s, work_rows.%s)" % (own.imputation, sql.listed(imputations), name, name) if imputations else "worker." ~ name }}
{%- endfor %}
{% endfor +%}
from {{ schema }}.work_rows as worker
where worker.{{ own.row }} = work_rows.{{ own.row }}{{ " and worker.%s = work_rows.%s" % (own.imputation, own.imputation) if repeats_rows }}

{## drain #}
{% for log in logs %}
insert into temp.main.{{ log }} select * from {{ schema }}.{{ log }};
truncate {{ schema }}.{{ log }};
{% endfor %}
drop table if exists {{ schema }}.work_rows
