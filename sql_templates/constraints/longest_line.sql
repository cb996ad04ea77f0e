select coalesce(max(pool_donors), 0)
from step_cells
where cell_id in (select cell_id from step_rejected where {{ sql.is_unmatched(turn, "step_rejected") }})
