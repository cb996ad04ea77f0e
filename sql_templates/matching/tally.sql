with recipient_cells as (
    select * from step_cells where role = 'recipient'
)
select
    coalesce(sum(row_count), 0) as recipients,
    (select count(*) from step_roles where role = 'donor') as donors,
    (select count(*) from (select distinct {{ (["role"] + roles.keys) | join(", ") }} from recipient_cells)) as classes,
    coalesce(sum(row_count) filter (is_served and classes_kept < {{ roles.classes | length }}), 0) as widened,
    coalesce(sum(row_count), 0) - (select count(*) from step_matches) as no_donor,
    (select count(*) from step_roles where role in ('undecided', 'excluded')) as left_out,
    coalesce(sum(row_count) filter (allows_last_resort and is_served and min_donors > 0), 0) as last_resort
from recipient_cells
