create temp table {{ table }} as
select
    {{ run.step | literal }} as step, {{ column.name | literal }} as "column",
    {{ sql.row_id(ids, own, "recipient") }} as recipient, {{ sql.donor_id(run, "donor") }} as donor, drawn.residual as scaled_residual
from {{ frame.first("step_link_residuals") }} as drawn
inner join {{ frame.first_rows }} as recipient on recipient.{{ own.row }} = drawn.row_id
inner join {{ frame.first_rows }} as donor on donor.{{ own.row }} = drawn.donor_id
where drawn.row_id <= {{ frame.last_row }}
order by drawn.row_id
