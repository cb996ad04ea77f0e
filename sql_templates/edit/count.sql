select count(*) from {{ copy.first(turn, "step_values") }}{{ " where row_id <= %d" % turn.workspace.rows if turn.work.is_from_donor_file }}
