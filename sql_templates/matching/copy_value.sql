{% set column = roles.columns[0] %}
-- {{ title }}: each recipient takes its donor's value.
update {{ copy.table(turn) }}
set {{ column.sql }} = donor.{{ column.sql }}, {{ column.state }} = 'imputed'
from step_matches
{% if turn.resamples %}
inner join step_roles as drawn on drawn.row_id = step_matches.donor_id{{ copy.same(turn, "drawn", "step_matches") }}
{% endif %}
inner join {{ turn.work.name }} as donor on donor.{{ own.row }} = {{ "drawn.original_id" if turn.resamples else "step_matches.donor_id" }}
{{- copy.same_as_work(turn, "donor", "step_matches") }}
where step_matches.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_matches") }}
