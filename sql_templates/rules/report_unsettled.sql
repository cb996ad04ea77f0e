create temp table {{ table }} as
select {{ turn.step | literal }} as step, {{ sql.row_id(ids, own, "work_rows") }} as id, unsettled.reason
from (select distinct * from step_unsettled where copy_id = 1) as unsettled
inner join {{ copy.first_of_work(turn) }} as work_rows on work_rows.{{ own.row }} = unsettled.row_id
order by unsettled.row_id, unsettled.reason
