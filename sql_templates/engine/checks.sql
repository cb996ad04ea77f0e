{% import "engine/checks/macros" as checks %}

{## macros #}
{# Of the rows of a step's table, `computed`, that meet a condition: the imputation, how many, the first value, and some ids. #}
{% macro computed_values(run, table, value, condition, ids, examples) -%}
{% set own = run.scope.own %}
select
    {{ run.frame.imputation_number }},
    count(*),
    cast(arg_min(computed.{{ value }}, computed.row_id) as varchar),
    {{ sql.some_ids(run, examples) }}
from {{ table }} as computed
inner join {{ run.frame.table }} as frame on {{ run.frame.finds("frame", "computed") }}
where {{ condition }}
{{ run.frame.first_found }}
{%- endmacro %}

{# One row with the types of some columns, to learn an expression's type from. `own` adds the row's number. #}
{% macro typed_row(columns, own=none) -%}
(
    select
{% for column in columns %}
        cast(null as {{ column.type }}) as {{ column.sql }},
{% if column.is_watched %}
        cast(null as {{ column.type }}) as {{ column.reported }},
        'reported' as {{ column.state }},
{% endif %}
{% endfor %}
        1{{ " as " ~ own.row if own }}
)
{%- endmacro %}

{# A text with single spaces between its words, and with its accents encoded in one way. #}
{% macro tidied(text) -%}
nfc_normalize(trim(regexp_replace({{ text }}, '[\s\pZ]+', ' ', 'g')))
{%- endmacro %}

{% macro has_fraction(value) -%}
{{ value }} % 1 <> 0
{%- endmacro %}

{% macro reaches(value, size) -%}
abs(cast({{ value }} as double)) >= {{ size | literal }}
{%- endmacro %}

{# A whole number or an amount in cents that floating point changes. #}
{% macro loses_cents(value, type, float_type) -%}
({{ value }} = round({{ value }}, {{ 0 if float_type == "FLOAT" else 2 }}) and {{ exact.is_cut(value, type, float_type) }})
{%- endmacro %}

{## strangers #}
{# The rows whose value is none of an ordered category's levels. #}
select count(*), cast(min({{ column.sql }}) as varchar), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ column.sql }} is not null and {{ column.as_expression().ranked.sql }} is null
{% if column.has_state %}
    and {{ column.state }} not in ('outside', 'skipped')
{% endif %}

{## null_ids #}
select count(*), min({{ own.position }}, {{ examples }})
from work_rows
where {% for id in ids %}{{ id.sql }} is null{{ " or " if not loop.last }}{% endfor %}

{## duplicate_ids #}
with repeated as (
    select {{ ids | map(attribute="sql") | join(", ") }}, min({{ own.row }}) as {{ own.row }}
    from work_rows
    where {% for id in ids %}{{ id.sql }} is not null{{ " and " if not loop.last }}{% endfor +%}
    group by all
    having count(*) > 1
)
select count(*), {{ sql.example_ids(ids, own, "repeated", examples) }}
from repeated

{## bad_weights #}
select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ own.weight }} is null or {{ own.weight }} < 0 or isinf({{ own.weight }})

{## evaluate #}
select count(distinct {{ expression.sql }}) from work_rows

{## misfits #}
{{ checks.computed_values(run, table, value, condition, ids, examples) }}

{## fit #}
{# Whether some value doesn't fit the column, whether one is a fraction, their type, and the greatest size. #}
select bool_or({{ sql.is_misfit(value, column.type) }}), bool_or(isfinite(number) and number % 1 <> 0), any_value(typeof({{ value }})), max(abs(number))
from (select {{ value }}, try_cast({{ value }} as double) as number from {{ table }})

{## long_digits #}
{# Whether a reported value has more digits than a double. #}
select exists (from {{ frame.rows }} where {{ column.state }} = 'reported' and {{ exact.digits(column.sql) }} > 15)

{## on_codes #}
{% set written = "cast(computed.%s as %s)" % (value, column.type) %}
{{ checks.computed_values(run, table, value, "%s is not null and %s is null" % (written, column.cleaned(written)), ids, examples) }}

{## holds_nobody #}
select exists (from work_rows) and not exists (from work_rows where {{ condition.sql }})

{## texts #}
{# Which of some texts a column has or came in with, and its first values. #}
with known as (
    select distinct cast(unnest([{{ column.sql }}{{ ", " ~ column.reported if column.stores_reported }}]) as varchar) as level
    from work_rows
)
select list(level) filter (level in ({{ sql.listed(texts) }})), min(level, {{ most }})
from known

{## lookalikes #}
{# For each column, two values that differ only in white space, letter case or the encoding of an accent, and whether
   any differ in case. #}
with levels as (
{% for column in columns %}
    select distinct {{ loop.index0 }} as place, {{ (column in cased) | literal }} as minds_case, cast({{ column.sql }} as varchar) as level from {{ table }}
    {{ "union all" if not loop.last }}
{% endfor %}
),
tidied as (
    select *, {{ checks.tidied("level") }} as tidy from levels
),
pairs as (
    select place, min(level) as first, max(level) as second, min(tidy) <> max(tidy) as differ_in_case
    from tidied
    group by place, if(minds_case, lower(tidy), tidy)
    having count(level) > 1
)
select place, min(first), arg_min(second, first), bool_or(differ_in_case)
from pairs
group by place
order by place

{## fits #}
select {{ sql.fits(value, type) }}

{## bind #}
{# The where clause makes DuckDB refuse what is not scalar, such as a macro around an aggregate. #}
select {{ expression }} as value
from {{ checks.typed_row(columns) }}
where {{ expression }} is null

{## syntax_tree #}
select json_serialize_sql({{ ("select " ~ expression) | literal }})

{## from_syntax_tree #}
select json_deserialize_sql({{ tree | literal }})

{## retyped #}
{% import "frames/universes/macros" as work %}
{# The least value of the input that the column's new type would change, and whether a double has cut it short. #}
{% set value = without_nan(column.sql, column.read_as) %}
with judged as (
    select
        {{ value }} as given,
        {{ "%s > 15 and abs(given) >= 1e13" % exact.digits("given") if column.read_as is float_type else "false" }} as is_long
    from {{ source.table }}
)
select cast(min(given) as varchar), arg_min(is_long, given)
from judged
where is_long or try_cast(cast(try({{ work.retyped("given", column) }}) as varchar) as {{ column.read_as }}) is distinct from cast(given as {{ column.read_as }})

{## is_ascending #}
select coalesce(bool_and(id is not null and (is_first or before < id)), true)
from (
    select {{ id.sql }} as id, lag({{ id.sql }}) over () as before, row_number() over () = 1 as is_first
    from work_input
)

{## spelled_codes #}
{# For each numeric code that no cell of a text column equals, the cells that spell that number otherwise, as 09 or 9,0. #}
with cells as (
    select distinct {{ column.sql }} as cell from {{ source.table }}
),
numbers as (
    select cell, try_cast(replace(regexp_replace(cell, '[\s\pZ''{{ "." if source.decimal == "," else "," }}]', '', 'g'), ',', '.') as double) as number
    from cells
)
select cell
from numbers
where false
{% for code in codes %}
    or number = {{ code | literal }} and not exists (from cells where cell = cast({{ code | literal }} as varchar))
{% endfor %}
order by cell

{## rows_where #}
{# Of the rows that meet a condition, in the first imputation that has any: the imputation, how many, and some ids. #}
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
where {{ condition }}
{{ frame.first_found }}

{## functions #}
select
    function_name,
    case
        when bool_or(not internal) then 'foreign'
        when bool_or(stability = 'VOLATILE') then 'volatile'
        when bool_or(function_type in ('scalar', 'macro')) then 'scalar'
        else 'aggregate'
    end as kind
from duckdb_functions()
where function_type in ('scalar', 'macro', 'aggregate')
group by function_name
