{% if cycle > 2 %}
drop table report_imputed_{{ cycle - 2 }};
{% endif %}
create temp table report_imputed_{{ cycle }} as
{% for column in columns %}
select {{ loop.index }} as column_number, {{ own.row }} as row_id, cast({{ column.sql }} as varchar) as value
from {{ frame.first_rows }}
where {{ column.state }} = 'imputed'
{{ "union all" if not loop.last }}
{% endfor %}
