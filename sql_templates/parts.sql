{% import "parts/macros" as parts %}

{## macros #}
{# A key's value as text. A number has no trailing zeros, so its text doesn't depend on its type. #}
{% macro text(value, type) -%}
{% if type is float_type or type.startswith("DECIMAL") -%}
regexp_replace(cast({{ value }}{{ " + 0" if type is float_type }} as varchar), '\.0*$|(\.\d*[1-9])0+$', '\1')
{%- else -%}
cast({{ value }} as varchar)
{%- endif %}
{%- endmacro %}

{% macro has_key(key, types) -%}
{% for name, value in key.items() -%}
{{ " and " if not loop.first }}{{ name | identifier }} is {{ "null" if value is none else "not distinct from " ~ (value | literal if types[name] == "VARCHAR" else "cast(%s as %s)" % (value | literal, types[name])) }}
{%- endfor %}
{%- endmacro %}

{# Each group of the input once for each part that it lies in. A row that lacks a key is in no group yet. #}
{% macro groups_by_part(groupings, partition) -%}
{% for grouping in groupings %}
select distinct
    {{ loop.index0 }} as place,
    [{% for expression in grouping.expressions %}{{ text(expression.sql, expression.type) }}, {% endfor %}] as name,
    {{ partition[0].own.prefix }}part as part
from (
    select
{% for column in grouping.columns %}
        {{ column.cleaned("input." ~ column.sql) }} as {{ column.sql }},
{% endfor %}
        concat_ws('/'{% for column in partition %}, {{ (column.name ~ "=") | literal }} || coalesce({{ text("input." ~ column.sql, column.type) }}, 'NULL'){% endfor %}) as {{ partition[0].own.prefix }}part
    from sqlimpute_input as input
)
where {% for expression in grouping.expressions %}{{ expression.sql }} is not null{{ " and " if not loop.last }}{% endfor +%}
{{ "union all" if not loop.last }}
{% endfor %}
{%- endmacro %}

{## clusters #}
{# After parts/sort: each part's clusters, with their keys as text, their strata and their numbers in the whole sample. #}
with rows as (
    select
        part, position, row_number() over (partition by part order by position) as place,
        row({% for name in strata %}{{ name }}, {% endfor %}0) as stratum, {{ keys | join(", ") }}{{ "," if keys }}
    from sqlimpute_sorted
)
select distinct
    part,
    [{% for name in keys + (["place"] if by_row else []) %}cast({{ name }} as varchar), {% endfor %}],
    dense_rank() over (order by stratum),
    dense_rank() over (order by {{ (keys + (["position"] if by_row else [])) | join(", ") }}) as psu
from rows
order by psu, part
limit {{ most + 1 }}

{## folder_keys #}
{# The key that each file's folders give, and its rank. `fits` is false where a name isn't of its column's type. #}
{% import "parts/macros" as part %}
with typed as (
    select
{% for type in types.values() %}
        url_decode(cast(text_{{ loop.index }} as varchar)) as given_{{ loop.index }},
        try_cast(given_{{ loop.index }} as {{ type }}) as key_{{ loop.index }},
{% endfor %}
        file
    from (
        values
{% for texts in files %}
            ({{ loop.index }}, {{ sql.listed(texts) }}){{ "," if not loop.last }}
{% endfor %}
    ) as folders (file{% for _ in types %}, text_{{ loop.index }}{% endfor %})
)
select
    dense_rank() over (order by {% for _ in types %}key_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}),
    {%+ for _ in types %}(given_{{ loop.index }} is null) = (key_{{ loop.index }} is null){{ " and " if not loop.last }}{% endfor %} as fits,
{% for type in types.values() %}
    {{ part.text("key_%d" % loop.index, type) }},
{% endfor %}
from typed
order by file

{## keys #}
{% import "parts/macros" as part %}
create temp table sqlimpute_parts as
select row_number() over (order by {% for _ in types %}key_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}) as part, *
from (select distinct {% for name in types %}{{ name | identifier }} as key_{{ loop.index }}, {% endfor %} from sqlimpute_input limit {{ most + 1 }});

select {% for type in types.values() %}{{ part.text("key_%d" % loop.index, type) }}, {% endfor %}
from sqlimpute_parts
order by part

{## sort #}
{# In this order, a part's rows are found without reading the others'. #}
create temp table sqlimpute_sorted as
select parts.part, numbered.*
from (
    select
        row_number() over () as position,
{% for name in names %}
        input.{{ name | identifier }} as value_{{ loop.index }},
{% if has_text %}
        cells.{{ name | identifier }} as text_{{ loop.index }},
{% endif %}
{% endfor %}
    from sqlimpute_input as input{{ " positional join sqlimpute_text as cells" if has_text }}
) as numbered
inner join sqlimpute_parts as parts on true
{% for key in keys %}
    and numbered.value_{{ names.index(key) + 1 }} is not distinct from parts.key_{{ loop.index }}
{% endfor %}
order by parts.part, numbered.position

{## stage_part #}
{% for table, prefix in tables.items() %}
create table {{ catalog }}.{{ table }} as
select {% for name in names %}{{ prefix }}_{{ loop.index }} as {{ name | identifier }}, {% endfor %}
from sqlimpute_sorted
where part = {{ number }};
{% endfor %}
create table {{ catalog }}.sqlimpute_positions as
select position from sqlimpute_sorted where part = {{ number }}

{## digest #}
{# It tells only whether rows are those that the same DuckDB saw before, so its own hash will do. #}
select count(*), cast(sum(hash(hash(position), cells)) as varchar)
from (select row_number() over () as position, hash(*columns(*)) as cells from {{ table }})

{## filter #}
-- Keep to the part {{ part | comment }}.
drop view if exists temp.main.sqlimpute_whole;

alter view sqlimpute_input rename to sqlimpute_whole;

create temp view sqlimpute_input as
select * from sqlimpute_whole where {{ parts.has_key(part.key, types) }}

{## store #}
{% for name, table in tables.items() %}
create table {{ catalog }}.{{ name }} as select * from {{ table }}{{ ";" if not loop.last }}
{% endfor %}

{## gather #}
{# `staged` has the positions of the part's rows in the whole input. Parts from folders have none, and follow each other. #}
create or replace temp table work_places as
with result as (
    select place, row_number() over () as line from {{ catalog }}.places
)
{% if staged %}
select position, line
from result
inner join (select position, row_number() over () - 1 as place from {{ staged }}.sqlimpute_positions) using (place)
order by line;
{% else %}
select cast({{ number }} as bigint) as position, line from result;
{% endif %}
{% for table in tables %}
{{ "create temp table work_gathered_%s as" % table if number == 1 else "insert into work_gathered_" ~ table }}
select stored.*, work_places.position as {{ own.position }}, work_places.line as {{ own.row }}
from {{ catalog }}.{{ table }} as stored
positional join work_places;
{% endfor %}
{% for name in reports %}
create temp table report_{{ name }}_{{ number }} as
select {{ part | string | literal }} as part, * from {{ catalog }}.report_{{ name }};
{% endfor %}

{## positions #}
select {{ own.position }} - 1 from work_gathered_rows order by {{ "implicate, " if has_implicates }}{{ own.position }}, {{ own.row }}

{## rows #}
create or replace temp view {{ "sqlimpute_text_rows" if is_text else "sqlimpute_rows" }} as
select * exclude ({{ own.position }}, {{ own.row }})
from work_gathered_{{ "text" if is_text else "rows" }}
order by {{ "implicate, " if has_implicates }}{{ own.position }}, {{ own.row }}

{## strays #}
select count(*) from sqlimpute_input where not ({{ parts.has_key(part.key, types) }})

{## places #}
{# Where each row of the result stood among its part's, from 0. #}
create table {{ catalog }}.places as
select * from ({% include "engine/result/positions" %}) as found (place)

{## empty #}
create or replace temp view sqlimpute_input as
select {% for name, type in source.columns.items() %}cast(null as {{ type }}) as {{ name | identifier }}, {% endfor %}
where false

{## staged #}
{% for table in tables %}
create or replace temp view {{ table }} as select * from {{ catalog }}.{{ table }};
{% endfor %}
{% if is_held %}
create or replace temp view sqlimpute_data as select * from {{ catalog }}.sqlimpute_input
{% endif %}

{## note_groups #}
copy ({{ parts.groups_by_part(groupings, partition) }}) to {{ file | literal }} (format parquet)

{## crossing #}
{# By way of grouping: how many groups lie in several parts, the first few, and two parts of the first. #}
with listed as (
{% if files %}
    from read_parquet({{ sql.file_list(files) }}, hive_partitioning = false)
{% else %}
    {{ parts.groups_by_part(groupings, partition) }}
{% endif %}
),
crossing as (
    select place, array_to_string(name, '/') as label, min(part) as first, max(part) as second
    from listed
    group by place, name
    having first <> second
)
select place, count(*), min(label, {{ examples }}), arg_min(first, label), arg_min(second, label)
from crossing
group by place
order by place

{## without_key #}
create or replace temp view sqlimpute_part as
select * exclude ({{ part.key | map("identifier") | join(", ") }})
from {{ rows }}{{ " where " ~ parts.has_key(part.key, types) if is_among_others }}
