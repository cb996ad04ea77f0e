create temp table {{ table }} as
select step, class, cast(sum(recipients) as bigint) as recipients, donors, widening, widened_to
from work_cells
inner join report_turns using (turn)
where copy_id = 1
group by turn, step, class, donors, widening, widened_to
order by turn, min(cell_id)
