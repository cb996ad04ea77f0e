select bool_or(len(members) > 1) from step_member_values
