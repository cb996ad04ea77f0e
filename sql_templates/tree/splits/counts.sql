{# The CTE counts: the donors' sums at each value of each variable. A tree with fewer variables has NULL in the rest. #}
searched as (
    select * from grown semi join nodes using (tree, node) where is_donor is not null
),
counts as (
    select tree, node, variable, x{{ level }}, {{ tree.summed(shape.counted) }}
    from (
        select *, unnest([{{ range(1, shape.width + 1) | join(", ") }}]) as variable, unnest([{{ shape.variables | join(", ") }}]) as x
        from searched
        where is_donor
    )
    where x is not null
    group by tree, node, variable, x{{ level }}
),
