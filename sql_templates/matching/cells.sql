{% set is_ladder = rungs | length > 1 %}
{% set has_last_resort = "is_last_resort" in roles.cell_keys %}
{% set class_keys = ["rung"] + roles.keys + roles.trait_keys %}
{% set pool_keys = class_keys + (["gaps"] if roles.gaps else []) %}
{% set clause = cycler("where", "and", "and") %}
{% if is_ladder %}
-- {{ title }}: form the pools. A class that is short of donors climbs
-- the rungs below, for its own recipients only, until it has enough.
{% else %}
-- {{ title }}: form a pool of donors and recipients from each class.
{% endif %}
create or replace temp table step_cells as
with cells as (
    select
        {{ (turn.rounds - 1) * 10 ** 10 ~ " + " if turn.rounds > 1 }}cast(row_number() over (order by {{ roles.cell_keys | join(", ") }}) as integer) as cell_id,
        {{ roles.cell_keys | join(", ") }},
        {{ "if(role = 'donor', count(distinct unit), count(*))" if turn.workspace.is_fractional else "count(*)" }} as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by {{ roles.cell_keys | join(", ") }}
),
rungs (rung, {{ "tree_depth, " if roles.tree_depth }}classes_kept, allows_last_resort, min_donors) as (
    values
{% for rung in rungs %}
        ({{ loop.index0 }}, {{ rung.tree_depth ~ ", " if roles.tree_depth }}{{ rung.classes_kept }}, {{ rung.is_last_resort | literal }}, {{ rung.min_donors }}){{ "," if not loop.last }}
{% endfor %}
),
widened as (
{% if is_ladder and (roles.classes or roles.tree_depth) %}
    select * replace (
{% if roles.tree_depth %}
        -- A node's parent is half its number.
        leaf >> greatest(0, {{ sql.depth("leaf") }} - tree_depth) as leaf{{ "," if roles.classes }}
{% endif %}
{% for expression in roles.classes %}
        if(classes_kept >= {{ loop.index }}, class_{{ loop.index }}, null) as class_{{ loop.index }}{{ "," if not loop.last }}
{% endfor %}
    )
{% else %}
    select *
{% endif %}
    from cells cross join rungs
{% if has_last_resort %}
    {{ clause.next() }} (allows_last_resort or not is_last_resort)
{% endif %}
{% if roles.has_classless %}
    {{ clause.next() }} (not is_classless or classes_kept = 0{{ " and tree_depth = 0" if roles.tree_depth }})
{% endif %}
{% if roles.is_retry %}
    {{ clause.next() }} rung >= first_rung
{% endif %}
),
pools as (
{% if roles.gaps %}
    -- Recipients with different gaps count their donors apart, but share a pool.
{% endif %}
    select cast({{ "dense_rank" if roles.gaps else "row_number" }}() over (order by {{ class_keys | join(", ") }}) as integer) as pool_id, {{ pool_keys | join(", ") }}
    from widened
    where role = 'recipient'{{ " or rung = 0" if keep_idle }}
    group by {{ pool_keys | join(", ") }}
),
candidates as (
    select
        cell_id, role, pool_id, widened.rung, {{ "widened.leaf as node, " if roles.tree_depth }}classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id{{ ", pools.gaps" if roles.gaps }}) as pool_donors
    from widened
    inner join pools
        on widened.rung = pools.rung
{% for key in roles.keys %}
        and widened.{{ key }} is not distinct from pools.{{ key }}
{% endfor %}
{% for key in roles.trait_keys %}
        and if(role = 'donor', widened.{{ key }} or not pools.{{ key }}, widened.{{ key }} = pools.{{ key }})
{% endfor %}
{% if roles.gaps %}
        and if(role = 'donor', (widened.gaps | pools.gaps) = pools.gaps, widened.gaps = pools.gaps)
{% endif %}
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select *
    from candidates
    where role = 'recipient'
    qualify row_number() over (
        partition by cell_id order by if(pool_donors >= min_donors, rung, null), rung desc
    ) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and ({{ "rung = 0 or " if keep_idle }}pool_id in (select pool_id from choices))
{% if roles.gaps %}
    qualify row_number() over (partition by cell_id, pool_id order by pool_donors desc) = 1
{% endif %}
)
select
    cells.*, pool_id, rung, {{ "node, " if roles.tree_depth }}classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id)
