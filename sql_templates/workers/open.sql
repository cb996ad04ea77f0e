{# A place that both the run's connection and a worker's can see, with empty logs. #}
attach if not exists ':memory:' as {{ catalog }} (read_write);
create schema {{ schema }};
{% for log in logs %}
create table {{ schema }}.{{ log }} as select * from temp.main.{{ log }} limit 0;
{% endfor %}
