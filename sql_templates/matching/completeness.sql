select
    {{ copy.number_in_work(turn) }},
    count(*),
    [
{% for column in columns %}
        count(*) filter ({{ sql.is_still_missing(column) if column.has_state else column.sql ~ " is null" }}),
{% endfor %}
    ],
    [{% for column in texts %}count(distinct {{ column.sql }}), {% endfor %}]
from {{ copy.rows(turn) }}
semi join (
    select {{ "copy_id as %s, " % own.copy if turn.copies.are_several }}row_id as {{ own.row }} from {{ roles }} where role in ('donor', 'recipient')
) using ({{ own.copy ~ ", " if turn.copies.are_several }}{{ own.row }})
group by 1
