create temp table {{ table }} as
with nodes (node, condition, rule, gain, is_leaf) as (
    values
{% for node in tree.nodes() %}
        ({{ sql.listed(node) }}){{ "," if not loop.last }}
{% endfor %}
),
leaves as (
    select
        {{ "leaf" if tree.splits else "1" }} as leaf,
        count(*) filter (role = 'donor') as donors,
        count(*) filter (role = 'recipient') as recipients
    from {{ frame.first(roles) }} as roles
{% if tree.splits %}
    inner join step_leaves on step_leaves.row_id = roles.{{ sql.original(run) }}{{ frame.same("step_leaves", "roles") }}
{% endif %}
    group by all
),
counts as (
    select leaf >> up as node, sum(donors) as donors, sum(recipients) as recipients
    from leaves cross join range({{ tree.depth + 1 }}) as ups (up)
    group by all
)
select
    {{ run.step | literal }} as step,
    cast(node as bigint) as node,
    {{ sql.depth("node") }} as depth,
    is_leaf,
    condition,
    cast(coalesce(donors, 0) as bigint) as donors,
    cast(coalesce(recipients, 0) as bigint) as recipients,
    cast(gain as double) as gain,
    rule
from nodes
left join counts using (node)
order by bin(node)
