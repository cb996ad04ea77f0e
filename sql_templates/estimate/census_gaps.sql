select count(*) > 0
from (select {{ own.position }} as position from work_rows where {{ sql.any_filled(columns) }})
inner join design_units using (position)
inner join design_shares using (stratum)
{% if pools is none %}
where sampled > {{ least }}
{% else %}
inner join work_pools_{{ pools }} using (position)
inner join (
    select pool_id, count(distinct stratum) as strata
    from work_pools_{{ pools }}
    inner join design_units using (position)
    group by pool_id
) using (pool_id)
where sampled > {{ least }} and (is_single or strata > 1)
{% endif %}
