select count(*) from {{ frame.first("step_matches") }} where abs(value_1 - computed) > abs(computed) / 100 and abs(value_1 - computed) <= 0.5
