{% for planting in plantings %}
drop table {{ planting.table }};
{% endfor %}
