{% for table in tables %}
create or replace temp view {{ table }} as select * from {{ catalog }}.{{ table }};
{% endfor %}
{% if is_held %}
create or replace temp view sqlimpute_data as select * from {{ catalog }}.sqlimpute_input
{% endif %}
