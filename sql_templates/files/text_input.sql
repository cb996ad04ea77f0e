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
