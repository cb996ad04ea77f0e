{% import "files/reading/moment_macros" as moments %}

{## definition #}
{# A table's definition, if it has a collation. That shows nowhere else. #}
select sql
from duckdb_tables()
where database_name = {{ catalog | literal }} and schema_name = {{ schema | literal }} and table_name = {{ name | literal }}
    and contains(sql, ' COLLATE ')

{## snapshot #}
-- Run the view once: a second run could give its rows in another order.
create or replace temp table {{ table }} as
select * from {{ source }}

{## transport #}
{# A relation's select list. Numbering the rows keeps their order even where preserve_insertion_order is off. #}
{% for name in names %}
{% set value = "cast(%s as varchar)" % name | identifier if name in as_text else name | identifier %}
{{ value }} as {{ name | identifier }},
{% endfor %}
row_number() over () as {{ position | identifier }}

{## receive #}
create or replace temp table sqlimpute_data as
select * exclude ({{ position | identifier }}) from sqlimpute_stream

{## enum_levels #}
select enum_range(cast(null as {{ type }}))

{## input #}
-- The input, as the statements below know it.
create or replace temp view sqlimpute_input as
{% if replaced %}
select * replace (
{% for name, (value, type) in replaced.items() %}
    cast({{ value }} as {{ type }}) as {{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
)
{% else %}
select *
{% endif %}
from {{ table }}

{## raw_profile #}
{# What decides each column's type. A date's user-defined missing values don't count as dates. #}
select
{% for column in columns %}
{% set number, clock = "number_%d" % loop.index0, column.clock %}
    {
        is_whole: coalesce(bool_and({{ number }} = trunc({{ number }}) and abs({{ number }}) <= {{ 2 ** 53 }}), false),
        has_tags: coalesce(bool_or(starts_with(text_{{ loop.index0 }}, '.')), false),
{% if clock %}
{% set is_coded = moments.is_coded(number, column.missing) %}
{% set days = "%s / %d" % (number, clock.per_day) %}
        has_values: count({{ number }}) > 0,
        has_codes: coalesce(bool_or({{ is_coded }}), false),
        is_midnight: coalesce(bool_and({{ is_coded }} or {{ number }} % {{ clock.per_day }} = 0), true),
        is_within_day: coalesce(bool_and({{ is_coded }} or {{ days }} >= 0 and {{ days }} < 1), true),
        is_over_a_year: coalesce(bool_and(abs({{ days }}) > 366), false),
        is_within_calendar: coalesce(bool_and(
            {{ is_coded }} or floor({{ days }}) between date '0001-01-01' - date '{{ clock.origin }}' and date '9999-12-31' - date '{{ clock.origin }}'
        ), true),
{% endif %}
    },
{% endfor %}
from sqlimpute_raw

{## from_raw #}
create or replace temp table sqlimpute_data as
select
{% for column in columns %}
{% set number = "number_%d" % loop.index0 %}
{% if column.clock %}
    if({{ moments.is_coded(number, column.missing) }}, null, {{ moments.moment(number, column.clock, column.type) }}) as {{ column.name | identifier }},
{% else %}
    cast({{ "text_%d" % loop.index0 if column.is_text else number }} as {{ column.type }}) as {{ column.name | identifier }},
{% endif %}
{% endfor %}
{% for column in columns %}
{% set number = "number_%d" % loop.index0 %}
{% if column.tag and column.clock and column.missing %}
    if({{ moments.is_coded(number, column.missing) }}, regexp_replace(cast({{ number }} as varchar), '[.]0$', ''), null) as {{ column.tag | identifier }},
{% elif column.tag %}
    text_{{ loop.index0 }} as {{ column.tag | identifier }},
{% endif %}
{% endfor %}
from sqlimpute_raw;

drop table sqlimpute_raw

{## hold #}
{{ "create or replace temp table %s as" % table if is_first else "insert into %s" % table }}
select * from sqlimpute_chunk

{## moment_macros #}
{# Between dates and times, and the numbers that SAS, Stata and SPSS store for them. #}

{% macro is_coded(number, missing) -%}
(false{% for low, high in missing %} or {{ number }} between {{ low | literal }} and {{ high | literal }}{% endfor %})
{%- endmacro %}

{# A double of this size is coarser than a microsecond, so a whole millisecond is preferred where it gives that double. #}
{% macro microseconds(number, clock) -%}
{% set each = 86400000000 // clock.per_day %}
if(
        round({{ number }} * {{ each // 1000 }}) / {{ each // 1000 }} = {{ number }},
        cast(round({{ number }} * {{ each // 1000 }}) as bigint) * 1000,
        cast(floor({{ number }}) as bigint) * {{ each }} + cast(round(({{ number }} - floor({{ number }})) * {{ each }}) as bigint)
    )
{%- endmacro %}

{% macro moment(number, clock, type) -%}
cast(timestamp '{{ clock.origin }}' + to_microseconds({{ microseconds(number, clock) }}) as {{ type }})
{%- endmacro %}

{# The whole units and the rest are converted apart, so that only their sum is rounded. #}
{% macro number(value, clock) -%}
{% set each = 86400000000 // clock.per_day %}
{% set since = "epoch_us(%s)" % value if clock.type == "TIME" else "(epoch_us(%s) - epoch_us(timestamp '%s'))" % (value, clock.origin) %}
({{ since }} // {{ each }} + {{ since }} % {{ each }} / {{ each }})
{%- endmacro %}
