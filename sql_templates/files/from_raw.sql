create or replace temp table sqlimpute_data as
select
{% for name, type, tag in columns %}
{% set text = "text_%d" % loop.index0 %}
{% if type in ("BIGINT", "DOUBLE") %}
    cast(number_{{ loop.index0 }} as {{ type }}) as {{ name | identifier }},
{% else %}
    cast({{ "if(starts_with(%s, '.'), null, %s)" % (text, text) if tag else text }} as {{ type }}) as {{ name | identifier }},
{% endif %}
{% endfor %}
{% for name, type, tag in columns %}
{% if tag %}
    if(starts_with(text_{{ loop.index0 }}, '.'), text_{{ loop.index0 }}, null) as {{ tag | identifier }},
{% endif %}
{% endfor %}
from sqlimpute_raw;

drop table sqlimpute_raw
