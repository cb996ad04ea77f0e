{% for table, prefix in tables.items() %}
create table {{ catalog }}.{{ table }} as
select {% for name in names %}{{ prefix }}_{{ loop.index }} as {{ name | identifier }}, {% endfor %}
from sqlimpute_sorted
where part = {{ number }};
{% endfor %}
create table {{ catalog }}.sqlimpute_positions as
select position from sqlimpute_sorted where part = {{ number }}
