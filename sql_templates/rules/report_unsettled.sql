create temp table {{ table }} as
select {{ run.step | literal }} as step, {{ sql.row_id(ids, own, "frame") }} as id, unsettled.reason
from (select distinct * from step_unsettled where imputation_id = 1) as unsettled
inner join {{ frame.first_rows }} as frame on frame.{{ own.row }} = unsettled.row_id
order by unsettled.row_id, unsettled.reason
