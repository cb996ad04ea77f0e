{## empty_rows #}
select count(*), count(*) filter ({{ sql.is_empty_row(names) }}) from {{ table }}

{## merges_codes #}
{# Whether reading a column of codes as numbers would spoil them: 1.1 and 1.10 would be one, and 1E5 would be 100000. #}
with cells as (
    select distinct trim({{ name | identifier }}) as cell, try_cast(trim({{ name | identifier }}) as double) as number from {{ table }}
)
select count(*) filter (number % 1 <> 0) > count(distinct number) filter (number % 1 <> 0) or bool_or(regexp_matches(cell, '\d[eE]\d'))
from cells

{## text_input #}
{% if drops_empty_rows %}
-- The input's rows, without those that are empty.
{% endif %}
create or replace temp view sqlimpute_text as{{ "\nselect " ~ values | map("identifier") | wrapped(4) if not takes_all }} from {{ table }}{{ "\nwhere not " ~ sql.is_empty_row(values) if drops_empty_rows }};

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in ({{ sql.listed(text_markers) }}), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in ({{ sql.listed(markers) }}), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
{% for name, value in values.items() %}
    {{ value }} as {{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
from sqlimpute_text

{## are_row_numbers #}
{# Whether every row has a whole number of its own. #}
select count(distinct {{ name | identifier }}) = count(*) and min({{ name | identifier }}) >= 0 from sqlimpute_input

{## date_formats #}
select try_strptime('', [{{ sql.listed(formats) }}])

{## text_kinds #}
{% import "files/macros" as files %}
{# For each column, the kinds of cell in it. A number with a leading zero is padded, and stays text unless the plan says
   that it is a number. Kinds of number that depend on the decimal mark are named by an example. A kind "day" has a bit
   for each format that fits. #}
{% set group = "[ \u00a0\u202f'']" %}
{% macro fits(formats) -%}
{# %Y takes 55 for the year 55. #}
(year(try_strptime(cell, [{{ sql.listed(formats) }}])) >= 1000
                or try_strptime(cell, [{{ sql.listed(formats) }}]) is not null and regexp_matches(cell, '(^|\D)0\d{3}(\D|$)'))
{%- endmacro %}
{% macro day_kind() -%}
'day ' || (0{% for formats in days %} + if({{ fits(formats) }}, {{ 2 ** loop.index0 }}, 0){% endfor %})
                || if(contains(cell, ':'), ' time', '')
{%- endmacro %}
{% macro trait(condition, shown="cell") -%}
min(if({{ condition }}, {{ shown }}, null))
{%- endmacro %}
with written as (
    select name, written, count(*) as occurrences
    from (unpivot {{ table }} on columns(*) into name sqlimpute_name value sqlimpute_cell) as unpivoted (name, written)
    group by name, written
),
stripped as (
    -- Most cells begin and end with a printable ASCII character, and need no closer look.
    select *, if(ascii(written) between 33 and 126 and ascii(written[-1]) between 33 and 126, written, {{ files.stripped("written") }}) as bare
    from written
),
cells as (
{% if codes %}
    select *, if(name in ({{ sql.listed(codes) }}), regexp_replace(bare, '^(?:\+|(-))?0*(\d)', '\1\2'), bare) as cell from stripped
{% else %}
    select *, bare as cell from stripped
{% endif %}
),
sorted as (
    select
        *,
        case
            when cell = '' then 'blank'
            when bare in ({{ sql.listed(markers) }}) then 'marker'
{% for name, listed in codes.items() if listed %}
            when name = {{ name | literal }} and bare in ({{ sql.listed(listed) }}) then 'marker'
{% endfor %}
            when regexp_full_match(cell, '-?(0|[1-9]\d{0,14})') then 'integer'
            when regexp_full_match(cell, '-?[1-9]\d*') then if(try_cast(cell as bigint) is null, 'code', 'long integer')
            when regexp_full_match(cell, '-?0\d+(\.\d*)?') then 'padded'
            when regexp_full_match(cell, '-?[1-9]\d{0,2}\.\d{3}') then '1.234'
            when regexp_full_match(cell, '-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?')
                then if(isfinite(try_cast(cell as double)), 'decimal', 'code')
            when regexp_full_match(cell, '-?[1-9]\d{0,2},\d{3}') then '1,234'
            when regexp_full_match(cell, '-?[1-9]\d{0,2}({{ group }}\d{3}){1,4}') then '1 234'
            when regexp_full_match(cell, '-?[1-9]\d{0,2}(,\d{3}){2,4}') then '1,234,567'
            when regexp_full_match(cell, '-?[1-9]\d{0,2}(\.\d{3}){2,4}') then '1.234.567'
            when regexp_full_match(cell, '-?[1-9]\d{0,2}((,\d{3}){1,4}(\.\d+)?|({{ group }}\d{3}){1,4}\.\d+)') then '1,234.5'
            when regexp_full_match(cell, '-?(0|[1-9]\d*|[1-9]\d{0,2}((\.\d{3}){1,4}|({{ group }}\d{3}){1,4}))(,\d+([eE][-+]?\d{1,2})?)?') then '1,5'
{% if is_given %}
            when {{ fits(days[0]) }} then {{ day_kind() }}
{% endif %}
            when regexp_full_match(cell, '\d{4}-\d\d-\d\d') and try_cast(cell as date) is not null then 'date'
            when regexp_full_match(cell, '\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?')
                and try_cast(cell as timestamp) is not null then 'timestamp'
            when cell in ('true', 'false', 'TRUE', 'FALSE', 'True', 'False') then 'boolean'
            when regexp_full_match(cell, '(\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?[- ]?[A-Za-z]{3}[- ]?\d\d)([ :]\d\d?:.*)?') then 'short date'
{% if is_given %}
            when try_strptime(cell, [{{ sql.listed(days[0]) }}]) is not null then 'short date'
{% else %}
            when regexp_matches(cell, '^(\d{4}/\d\d?/\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d{4}|[A-Za-z]{3,9} \d\d?, \d{4})($|[ :])')
                then {{ day_kind() }}
{% endif %}
            else 'text'
        end as kind
    from cells
)
select
    name,
    kind,
    sum(occurrences),
    arg_min(cell, (cell in ({{ sql.listed(text_markers) }}), cell)),
    list(bare) filter (kind = 'marker'),
    {
        trimmed: {{ trait("written <> bare and trim(written) <> written or kind = 'blank' and written <> ''", "written") }},
        odd_space: {{ trait("written <> bare and trim(written) <> bare", "written") }},
        missing_word: {{ trait("kind = 'marker' and cell in (%s)" % sql.listed(text_markers)) }},
        not_applicable: {{ trait("kind = 'marker' and cell in ('N/A', 'n/a')") }},
        own_name: {{ trait("cell = name") }},
        total: {{ trait("kind = 'text' and regexp_full_match(cell, %s)" % total | literal) }},
        round_group: {{ trait("kind in ('1,234', '1 234', '1,234,567', '1.234.567', '1.234') and regexp_matches(cell, '[^0-9]0')") }},
        final_zero: {{ trait("kind in ('decimal', '1.234') and ends_with(cell, '0') and regexp_matches(cell, '[.][0-9]*[1-9]0+$')") }},
        bare_exponent: {{ trait("kind = 'decimal' and (contains(cell, 'E') or contains(cell, 'e')) and regexp_full_match(cell, '[0-9]+[eE][0-9]+')") }},
        many_digits: min(case
            when kind not in ('decimal', '1,5') or strlen(cell) < 17 then null
            when strpos(cell, '.') not between 1 and 15 and regexp_matches(cell, '^-?([1-9]\d{16}|9\d{15})') then cell
            when strlen(cell) < 21 and {{ exact.loses_cents_as_double("cell") }} then cell
            when strlen(cell) > 18 and regexp_matches(cell, '^[-0.,]*[1-9]([.,]?\d){16,}[1-9]') then cell
        end),
{% if is_given %}
        digit_date: {{ trait("kind in ('integer', 'padded') and strftime(try_strptime(cell, %s), %s) = cell" % (days[0][0] | literal, days[0][0] | literal)) }},
        no_digit_date: {{ trait("kind in ('integer', 'padded') and strftime(try_strptime(cell, %s), %s) is distinct from cell" % (days[0][0] | literal, days[0][0] | literal)) }},
{% endif %}
    }
from sorted
group by name, kind

{## numbers_in_text #}
{# A text that isn't a number, whether all are whole ones, and one that a double would round. #}
with cells as (
    select distinct {{ value }} as cell from {{ table }}
)
select
    min(cell) filter (not regexp_full_match(cell, '[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?')),
    coalesce(bool_and(regexp_full_match(cell, '[-+]?\d+') and try_cast(cell as bigint) is not null) filter (cell is not null), false),
    min(cell) filter (regexp_matches(cell, '^[-+]?0*([1-9]\d{16}|9\d{15})|^[-+0.]*[1-9](\.?\d){16,}[1-9]') or {{ exact.loses_cents_as_double("cell") }})
from cells

{## text #}
-- The input's cells as they are written. Nothing is left to DuckDB's guesses.
create or replace temp view sqlimpute_cells as
select * from read_csv(
    {{ sql.file_list(files) }},
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = {{ delimiter | literal }}, quote = '"', escape = '"', comment = '',
{% set entries = [] %}
{% for name in names %}{% set _ = entries.append(name | literal ~ ": 'text'") %}{% endfor %}
    columns = {{ "{" }}{{ entries | wrapped(8) }}{{ "}" }}
)
