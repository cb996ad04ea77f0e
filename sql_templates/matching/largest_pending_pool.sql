select max(pool_donors)
from step_cells
where cell_id in (
    select cell_id from step_members where is_recipient and row_id not in (select row_id from step_matches)
)
