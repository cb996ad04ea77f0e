select count(*) from {{ copy.first(turn, "step_values") }}
