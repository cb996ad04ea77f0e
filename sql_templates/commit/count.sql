select count(*) from {{ frame.first("step_values") }}{{ " where row_id <= %d" % frame.last_row if frame.is_from_donor_file }}
