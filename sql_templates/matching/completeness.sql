select
    {{ frame.imputation_number }},
    count(*),
    [
{% for column in columns %}
        count(*) filter ({{ column.when.still_missing if column.has_state else column.sql ~ " is null" }}),
{% endfor %}
    ],
    [{% for column in texts %}count(distinct {{ column.sql }}), {% endfor %}]
from {{ frame.rows }}
semi join (
    select {{ frame.from_key }}row_id as {{ own.row }} from {{ roles }} where role in ('donor', 'recipient')
) using ({{ frame.keys }})
group by 1
