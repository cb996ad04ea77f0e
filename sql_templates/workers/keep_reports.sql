{% for table in tables %}
create table {{ schema }}.{{ table }} as select * from temp.main.{{ table }};
drop table temp.main.{{ table }};
{% endfor %}
