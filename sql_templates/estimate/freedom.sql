{# The clusters less the strata in which a group has any weight. #}
select group_id, min(freedom)
from (
    select group_id, count(distinct psu) - count(distinct stratum) as freedom
    from estimate_units
    inner join design_units using (position)
    where base > 0
    group by group_id, copy_id
)
group by group_id
