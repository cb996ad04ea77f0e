{% import "matching/profile_macros.sql" as cell %}
{% set class_keys = (classes.imputation_keys + classes.keys) | join(", ") %}
{% set window = "(partition by %s)" % class_keys if class_keys else "()" %}
-- {{ title }}: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
{{ cell.counted(run, classes, "    ") }},
    {{ "cast(dense_rank() over (order by %s) as integer)" % class_keys if class_keys else 1 }} as pool_id,
    {{ cell.unwidened(classes, widths[0]) }},
    sum(if(role = 'donor', row_count, 0)) over {{ window }} as pool_donors,
    pool_donors >= min_donors{{ " and bool_or(role = 'recipient') over " ~ window if not keeps_idle }} as is_served
from step_roles
where role in ('donor', 'recipient')
group by {{ classes.profile_keys | join(", ") }}
