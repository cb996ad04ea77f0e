insert into work_cells
select
    {{ turn.number }},
    cell_id,
    {{ sql.class_label(roles, false) }},
    {{ sql.widening(roles) }} as widening,
    if(widening > 0, {{ sql.class_label(roles, true) }}, null),
    row_count,
    pool_donors,
    min_donors
from step_cells
where role = 'recipient'
