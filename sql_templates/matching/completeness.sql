select
    count(*),
    [
{% for column in columns %}
        count(*) filter ({{ sql.is_still_missing(column) if column.has_state else column.sql ~ " is null" }}),
{% endfor %}
    ],
    [{% for column in texts %}count(distinct {{ column.sql }}), {% endfor %}]
from {{ turn.table }}
where {{ own.row }} in (select row_id from {{ roles }} where role in ('donor', 'recipient'))
