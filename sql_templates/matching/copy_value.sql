{# Without `materialized`, the update would visit the rows out of order, which takes twenty times as long. #}
{% set column = roles.columns[0] %}
-- {{ title }}: each recipient takes its donor's value.
with given as materialized (
    select {{ copy.key(turn, "step_matches.") }}step_matches.row_id, donor.{{ column.sql }} as value
    from step_matches
{%- if turn.resamples +%}
    left join step_roles as drawn on drawn.row_id = step_matches.donor_id{{ copy.same(turn, "drawn", "step_matches") }}
   {% endif %} left join {{ turn.work.name }} as donor on donor.{{ own.row }} = {{ "drawn.original_id" if turn.resamples else "step_matches.donor_id" }}
{{- copy.same_as_work(turn, "donor", "step_matches") }}
)
update {{ copy.table(turn) }}
set {{ column.sql }} = given.value, {{ column.state }} = 'imputed'
from given where given.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "given") }}
