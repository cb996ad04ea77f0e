{# The clusters less the strata in which a group has any weight. With `pools_singles`, a group that lies wholly in single
   clusters counts them as one stratum. #}
select group_id, min(freedom)
from (
    select
        group_id,
        count(distinct psu) - {{ "if(max(clusters) = 1, 1, count(distinct stratum))" if pools_singles else "count(distinct stratum)" }} as freedom
    from estimate_units
    inner join design_units using (position)
    inner join design_clusters using (psu, stratum)
    where base > 0
    group by group_id, imputation_id
)
group by group_id
