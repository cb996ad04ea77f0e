{# Without `materialized`, the update would visit the rows out of order, which takes twenty times as long. #}
-- {{ title }}: each recipient takes its donor's value.
with given as materialized (
    select {{ frame.key("step_matches.") }}step_matches.row_id, donor.{{ column.sql }} as value
    from step_matches {{ sql.matched_donors(run) }}
)
update {{ frame.table }}
set {{ column.sql }} = given.value, {{ column.state }} = 'imputed'
from given where {{ frame.finds(frame.table, "given") }}
