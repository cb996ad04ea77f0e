-- Nothing that an earlier script left on this connection may pass for this one's result.
drop table if exists temp.main.sqlimpute_result
{%- for table in tables %};
set variable {{ table }}_is_same = false
{%- endfor %}
