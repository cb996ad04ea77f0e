{% for table in tables %}
create table {{ schema }}.{{ table }} as select * from temp.{{ table }};
drop table temp.{{ table }};
{% endfor %}
