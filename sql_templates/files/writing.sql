{% import "files/reading/moment_macros" as moments %}

{## tests #}
{# Conditions on a value that some format can't hold. Each takes the value and its type. #}

{% macro is_null(value, type) %}{{ value }} is null{% endmacro %}

{% macro is_empty(value, type) %}cast({{ value }} as varchar) = ''{% endmacro %}

{% macro is_longer(value, type, characters) %}length(cast({{ value }} as varchar)) > {{ characters }}{% endmacro %}

{% macro has_more_digits(value, type, digits) %}regexp_matches(cast({{ value }} as varchar), '\d{ {{- digits + 1 -}} }'){% endmacro %}

{% macro has_more_bytes(value, type, bytes) %}strlen(cast({{ value }} as varchar)) > {{ bytes }}{% endmacro %}

{% macro is_beyond(value, type, limit) %}{{ value }} not between -{{ limit }} and {{ limit }}{% endmacro %}

{% macro is_larger(value, type, limit) %}abs({{ value }}) > {{ limit | literal }} and not isnan({{ value }}){% endmacro %}

{% macro is_infinite(value, type) %}cast({{ value }} as varchar) in ('inf', '-inf', 'infinity', '-infinity'){% endmacro %}

{# Through text, since DuckDB's cast between a DECIMAL and a DOUBLE can be off by a bit. #}
{% macro is_rounded_as_double(value, type) %}
{% set stored = "cast(cast(%s as varchar) as double)" % value %}
{{ value }} is distinct from try_cast(if(abs({{ stored }}) < {{ 2 ** 53 }}, cast({{ stored }} as varchar), printf('%.0f', {{ stored }})) as {{ type }})
{% endmacro %}

{% macro has_over_15_digits(value, type) %}
length(trim(replace(cast({{ value }} as varchar), '.', ''), '-0')) > 15 or abs(cast({{ value }} as double)) >= 1e15
{% endmacro %}

{% macro is_outside_years(value, type, first) %}
{{ value }} is not null and (year(cast({{ value }} as {{ "date" if type == "DATE" else "timestamp" }})) between {{ first }} and 9999) is not true
{% endmacro %}

{% macro has_more_decimals(value, type, decimals) %}
regexp_matches(cast({{ value }} as varchar), ':\d\d\.\d{ {{- decimals -}} }0*[1-9]')
{% endmacro %}

{% macro is_rounded_as_moment(value, type, clock) %}
{% set moment = "cast(%s as timestamp)" % value %}
isfinite({{ moment }}) and {{ moments.moment(moments.number(moment, clock), clock, "timestamp") }} <> {{ moment }}
{% endmacro %}

{% macro has_months(value, type) %}date_part('year', {{ value }}) <> 0 or date_part('month', {{ value }}) <> 0{% endmacro %}

{# Parquet's own intervals are whole milliseconds, and never negative. #}
{% macro is_no_parquet_interval(value, type) %}
contains(cast({{ value }} as varchar), '-') or date_part('microsecond', {{ value }}) % 1000 <> 0
{% endmacro %}


{% macro is_no_level(value, type, levels) %}{{ value }} not in ({{ sql.listed(levels) }}){% endmacro %}

{## find #}
select
{% for name, test in tests.items() %}
    min(if({{ test }}, coalesce(cast({{ name | identifier }} as varchar), 'null'), null)),
{% endfor %}
from {{ table }}

{## conversions #}
{# Values in the types that a format has. #}

{% macro cast(value, type) %}cast({{ value }} as {{ type }}){% endmacro %}

{% macro exact_double(value) %}cast(cast({{ value }} as varchar) as double){% endmacro %}

{% macro text_or_empty(value) %}coalesce(cast({{ value }} as varchar), ''){% endmacro %}

{% macro with_commas(value) %}replace(cast({{ value }} as varchar), '.', ','){% endmacro %}

{% macro microseconds(value) %}epoch_us({{ value }}){% endmacro %}

{% macro stored_number(value, clock) %}
{% set moment = "cast(%s as timestamp)" % value %}
{{ moments.number(value, clock) if clock.type == "TIME" else "if(isfinite(%s), %s, null)" % (moment, moments.number(moment, clock)) }}
{% endmacro %}

{# A date's user-defined missing value goes back from its companion. #}
{% macro with_code(number, value, tag) %}if({{ value }} is null, try_cast({{ tag }} as double), {{ number }}){% endmacro %}

{## other_levels #}
select distinct cast({{ name | identifier }} as varchar) as level
from {{ table }}
where level not in ({{ sql.listed(levels) }})
order by level

{## select #}
select *{% for name, value in replaced.items() %}{{ " replace (" if loop.first }}{{ value }} as {{ name | identifier }}{{ ")" if loop.last else ", " }}{% endfor +%}
from {{ rows }}

{## write #}
copy (
{% with replaced = replaced | default({}) %}
{% include "files/writing/select" %}

{% endwith %}
) to {{ path | literal }}
{% if delimiter is none %}
(format parquet)
{% else %}
(format csv, header, delimiter {{ delimiter | literal }}, compression {{ "gzip" if is_compressed else "none" }})
{% endif %}

{## write_table #}
create {{ "or replace " if not is_new }}table {{ table }} as
select * from {{ rows }}
