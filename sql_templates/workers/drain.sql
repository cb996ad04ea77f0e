{% for log in logs %}
insert into temp.main.{{ log }} select * from {{ schema }}.{{ log }};
truncate {{ schema }}.{{ log }};
{% endfor %}
drop table if exists {{ schema }}.work_rows
