insert into work_profiles
select
    {{ run.number }},
    {{ frame.number() }},
    profile_id,
    {{ sql.class_label(classes, false) }},
    {{ sql.widening(classes) }} as widening,
    if(widening > 0, {{ sql.class_label(classes, true) }}, null),
    row_count,
    pool_donors,
    min_donors
from step_profiles
where role = 'recipient'
