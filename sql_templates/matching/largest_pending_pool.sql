select {{ frame.number() }}, max(pool_donors)
from step_cells
where cell_id in (select cell_id from step_members where {{ sql.is_pending(turn) }})
group by 1
