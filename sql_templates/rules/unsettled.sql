{# By reason, in the first copy that has any: the copy, how many rows, and some ids. #}
select unsettled.reason, unsettled.copy_id, count(*), {{ sql.some_ids(turn, examples) }}
from (select distinct * from step_unsettled) as unsettled (copy_id, row_id, reason)
inner join (select {% for id in ids %}{{ id.sql }}, {% endfor %}{{ own.row }}, {{ own.position }} from {{ frame.first_rows }}) as frame
    on frame.{{ own.row }} = unsettled.row_id
group by unsettled.reason, unsettled.copy_id
qualify unsettled.copy_id = min(unsettled.copy_id) over (partition by unsettled.reason)
order by 1
