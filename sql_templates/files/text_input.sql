-- The input, with the types that all its rows allow.
create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in ('', {{ sql.listed(markers) }}), null, trim(cell));

create or replace temp view sqlimpute_input as
select
{% for name, type in types.items() %}
{% set cell = name | identifier %}
{% if type == "VARCHAR" %}
    if(trim({{ cell }}) = '', null, {{ cell }}) as {{ cell }}{{ "," if not loop.last }}
{% elif codes.get(name) %}
    cast(sqlimpute_cell(if(trim({{ cell }}) in ({{ sql.listed(codes[name]) }}), null, {{ cell }})) as {{ type }}) as {{ cell }}{{ "," if not loop.last }}
{% else %}
    cast(sqlimpute_cell({{ cell }}) as {{ type }}) as {{ cell }}{{ "," if not loop.last }}
{% endif %}
{% endfor %}
from sqlimpute_text
