-- {{ title }}: those recipients are left for a later step.
update step_cells set may_retry = false where cell_id in (select cell_id from step_rejected)
