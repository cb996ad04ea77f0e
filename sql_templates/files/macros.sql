{# Every kind of white space, and the characters of no width. DuckDB's trim leaves tabs and line breaks. #}
{% set space = "[\\s\\pZ\\x0B\\x85\\x{200B}\\x{2060}\\x{FEFF}]" %}

{% macro stripped(cell) -%}
regexp_replace({{ cell }}, '^{{ space }}+|{{ space }}+$', '', 'g')
{%- endmacro %}

{% macro unless_blank(cell) -%}
if(regexp_full_match({{ cell }}, '{{ space }}*'), null, {{ cell }})
{%- endmacro %}

{# A cell of a column of words. Those in `kept` are levels, though they would mean missing. #}
{% macro words(cell, kept) -%}
{% if kept %}if(trim({{ cell }}) in ({{ sql.listed(kept) }}), trim({{ cell }}), sqlimpute_words({{ cell }})){% else %}sqlimpute_words({{ cell }}){% endif %}
{%- endmacro %}

{# Any other cell. `codes` are the column's own words for missing. #}
{% macro typed_cell(cell, reading, codes) -%}
{% set value = "sqlimpute_cell(%s)" % ("if(trim(%s) in (%s), null, %s)" % (cell, sql.listed(codes), cell) if codes else cell) %}
{% if reading.decimal -%}
cast(replace(regexp_replace({{ value }}, '[^-+0-9eE{{ reading.decimal }}]', '', 'g'), ',', '.') as {{ reading.type }})
{%- elif reading.formats -%}
cast(strptime({{ value }}, [{{ sql.listed(reading.formats) }}]) as {{ reading.type }})
{%- elif reading.type == "VARCHAR" -%}
{{ value }}
{%- else -%}
cast({{ value }} as {{ reading.type }})
{%- endif %}
{%- endmacro %}

{% macro number_in_text(value, codes) -%}
{% set cell = stripped("cast(%s as varchar)" % value) %}
if({{ cell }} in ({{ sql.listed([""] + codes) }}), null, {{ cell }})
{%- endmacro %}

{# A cast would keep the collation. #}
{% macro without_collation(value) %}decode(encode({{ value }})){% endmacro %}
