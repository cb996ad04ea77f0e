-- {{ title }}: those amounts are known now.
update step_settled
set amount = coalesce(step_matches.value, donated)
from step_matches
where step_matches.row_id = step_settled.row_id and person = {{ number }}{{ " and donated = 0" if is_ownership }}
