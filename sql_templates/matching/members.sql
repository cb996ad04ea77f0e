{% set names = ["original_id"] if turn.resamples else [] %}
{% for name in carried %}{% set _ = names.append("step_roles." ~ name if name in classes.cell_keys else name) %}{% endfor %}
-- {{ title }}: the rows of each pool.
create or replace temp view step_members as
select {{ (["pool_id", "cell_id", frame.key("step_roles.") ~ "row_id"] + names + ["step_roles.role = 'recipient' as is_recipient"]) | wrapped(4) }}
from step_roles
inner join (from step_cells where is_served) as step_cells {{ sql.same_cell(classes) | trim }}
