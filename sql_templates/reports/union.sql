create temp view report_{{ name }} as
{% for table in tables %}
select * from {{ table }}
{{ "union all by name" if not loop.last }}
{% endfor %}
