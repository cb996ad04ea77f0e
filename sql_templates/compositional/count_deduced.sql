select count(*) from step_values where row_id <= {{ turn.workspace.rows }}
