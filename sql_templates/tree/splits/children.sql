{# The CTE children: the rows of the nodes to search next. A recipient goes where the tree's CASE will send it, which
   tree/nodes.py decides: by the midpoint, and to the larger child if no donor was like it. #}
rules as (
    select
        tree, node, variable, codes, left_codes, is_whole,
        case
            when isinf(below) and below < 0 then -1.7976931348623157e308
            when below / 2 + above / 2 > below then below / 2 + above / 2
            else above
        end as cut,
        2 * left_n >= all_n as is_left_larger,
        node <= last_parent and left_n >= min_size as may_split_left,
        node <= last_parent and all_n - left_n >= min_size as may_split_right
    from splits
),
sided as not materialized (
    select
        grown.*, may_split_left, may_split_right,
        case{% for name in shape.variables %} when variable = {{ loop.index }} then {{ name }}{% endfor %} end as x,
        case
            when codes is null then coalesce(x < cut, is_left_larger)
            when is_donor or list_contains(codes, x) then list_contains(left_codes, x)
            else is_left_larger
        end as goes_left
    from grown
    inner join rules using (tree, node)
    where is_donor is not null
),
moved as not materialized (
    select tree, 2 * node + cast(not goes_left as integer) as node, {{ carried | join(", ") }}
    from sided
    where if(goes_left, may_split_left, may_split_right)
),
children as (
    select *
    from moved
    semi join (
        select tree, node from moved where not is_donor
        union
        select tree, 2 * node + unnest([0, 1]) from rules where is_whole
    ) using (tree, node)
)
