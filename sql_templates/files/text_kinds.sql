{# For each column, the kinds of cell in it. A number with a leading zero is a code, and stays text. Kinds of number
   that depend on the decimal mark are named by an example. A kind "day" has a bit for each format that fits. #}
{% set group = "[ \u00a0\u202f'']" %}
{% macro day_kind() -%}
'day ' || (0{% for formats in days %} + if(try_strptime(cell, [{{ sql.listed(formats) }}]) is null, 0, {{ 2 ** loop.index0 }}){% endfor %})
                || if(contains(cell, ':'), ' time', '')
{%- endmacro %}
with cells as (
    select name, trim(cell) as cell, count(*) as occurrences
    from (unpivot {{ table }} on columns(*) into name sqlimpute_name value sqlimpute_cell) as unpivoted (name, cell)
    group by name, unpivoted.cell
)
select
    name,
    case
        when cell in ({{ sql.listed(markers) }}) then 'marker'
{% for name, listed in codes.items() if listed %}
        when name = {{ name | literal }} and cell in ({{ sql.listed(listed) }}) then 'marker'
{% endfor %}
        when regexp_full_match(cell, '-?(0|[1-9]\d{0,14})') then 'integer'
        when regexp_full_match(cell, '-?[1-9]\d*') then if(try_cast(cell as bigint) is null, 'code', 'long integer')
        when regexp_full_match(cell, '-?0\d+(\.\d*)?') then 'code'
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
        when try_strptime(cell, [{{ sql.listed(days[0]) }}]) is not null then {{ day_kind() }}
{% endif %}
        when regexp_full_match(cell, '\d{4}-\d\d-\d\d') and try_cast(cell as date) is not null then 'date'
        when regexp_full_match(cell, '\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?')
            and try_cast(cell as timestamp) is not null then 'timestamp'
        when cell in ('true', 'false', 'TRUE', 'FALSE', 'True', 'False') then 'boolean'
        when regexp_full_match(cell, '\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?[- ]?[A-Za-z]{3}[- ]?\d\d') then 'short date'
{% if not is_given %}
        when regexp_matches(cell, '^(\d{4}/\d\d?/\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d{4}|[A-Za-z]{3,9} \d\d?, \d{4})($|[ :])')
            then {{ day_kind() }}
{% endif %}
        else 'text'
    end as kind,
    sum(occurrences),
    arg_min(cell, (cell in ({{ sql.listed(text_markers) }}), cell))
from cells
where cell <> ''
group by name, kind
