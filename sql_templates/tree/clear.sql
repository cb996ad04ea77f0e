{% for request in requests %}
drop table {{ request.table }};
{% endfor %}
