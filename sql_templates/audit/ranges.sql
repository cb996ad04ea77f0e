{# Of at most 100,000 rows or so, spread evenly. #}
select
{% for column in columns %}
    quantile_disc(if({{ column.when.skipped }}, null, {{ sql.measured(column.as_expression()) }}), [0.01, 0.5, 0.99]),
{% endfor %}
from work_rows
where ({{ own.row }} - 1) % {{ 1 + rows // 100000 }} = 0
