create temp table {{ table }} as
with recursive nodes (node, condition, gain, is_leaf) as (
    values
{% for node in tree.nodes() %}
        ({{ sql.listed(node) }}){{ "," if not loop.last }}
{% endfor %}
),
rules as (
    select cast(node as bigint) as node, condition as rule from nodes where node = 1
    union all
    select nodes.node, if(rules.node = 1, '', rule || ' and ') || condition
    from rules
    inner join nodes on nodes.node >> 1 = rules.node
),
leaves as (
    select
        {{ "leaf" if tree.splits else "1" }} as leaf,
        count(*) filter (role = 'donor') as donors,
        count(*) filter (role = 'recipient') as recipients
    from {{ roles }}{{ " inner join step_leaves on step_leaves.row_id = " ~ sql.original(turn, roles ~ ".row_id") if tree.splits }}
    group by all
),
counts as (
    select leaf >> up as node, sum(donors) as donors, sum(recipients) as recipients
    from leaves cross join range({{ tree.depth + 1 }}) as ups (up)
    group by all
)
select
    {{ turn.step | literal }} as step,
    node,
    {{ sql.depth("node") }} as depth,
    is_leaf,
    condition,
    cast(coalesce(donors, 0) as bigint) as donors,
    cast(coalesce(recipients, 0) as bigint) as recipients,
    cast(gain as double) as gain,
    rule
from rules
inner join nodes using (node)
left join counts using (node)
order by bin(node)
