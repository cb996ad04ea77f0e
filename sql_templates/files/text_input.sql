-- The input's rows{{ ", without those that are empty" if drops_empty_rows }}.
create or replace temp view sqlimpute_text as
select {{ readings | map("identifier") | join(", ") }}
from {{ table }}{{ "\nwhere not " ~ sql.is_empty_row(readings) if drops_empty_rows }};

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in ('', {{ sql.listed(text_markers) }}), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in ('', {{ sql.listed(markers) }}), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
{% for name, reading in readings.items() %}
{% set cell = name | identifier %}
{% set value = "sqlimpute_cell(%s)" % ("if(trim(%s) in (%s), null, %s)" % (cell, sql.listed(codes[name]), cell) if codes.get(name) else cell) %}
{% if reading.decimal %}
{% set value = "replace(regexp_replace(%s, '[^-+0-9eE%s]', '', 'g'), ',', '.')" % (value, reading.decimal) %}
{% elif reading.formats %}
{% set value = "strptime(%s, [%s])" % (value, sql.listed(reading.formats if reading.type == "TIMESTAMP" else reading.formats[:1])) %}
{% endif %}
{% if reading.type == "VARCHAR" %}
    {{ value if reading.is_code else "sqlimpute_words(%s)" % cell }} as {{ cell }}{{ "," if not loop.last }}
{% else %}
    cast({{ value }} as {{ reading.type }}) as {{ cell }}{{ "," if not loop.last }}
{% endif %}
{% endfor %}
from sqlimpute_text
