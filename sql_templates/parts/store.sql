{% for name, table in tables.items() %}
create table {{ catalog }}.{{ name }} as select * from {{ table }}{{ ";" if not loop.last }}
{% endfor %}
