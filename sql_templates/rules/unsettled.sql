{# By reason, in the first copy that has any: the copy, how many rows, and some ids. #}
select unsettled.reason, unsettled.copy_id, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from (select distinct * from step_unsettled) as unsettled (copy_id, row_id, reason)
inner join (select {% for id in ids %}{{ id.sql }}, {% endfor %}{{ own.row }}, {{ own.position }} from {{ copy.first_of_work(turn) }}) as work_rows
    on work_rows.{{ own.row }} = unsettled.row_id
group by unsettled.reason, unsettled.copy_id
qualify unsettled.copy_id = min(unsettled.copy_id) over (partition by unsettled.reason)
order by 1
