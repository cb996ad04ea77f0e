{% import "files/moments.sql" as moments %}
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
