-- {{ title }}: cut each node into {{ 2 ** bits }} equal parts along its widest axis, as in a k-d tree.
create or replace temp table step_points as
with nodes as (
    select
        subpool, node, count(*) as points,
        [
{% for axis in space.axes %}
{% if axis.is_number %}
            (max({{ axis.name }}) - min({{ axis.name }})) * {{ axis.scale | literal }}{{ "," if not loop.last }}
{% else %}
            cast(max(code_{{ axis.name }}) > min(code_{{ axis.name }}) as double){{ "," if not loop.last }}
{% endif %}
{% endfor %}
        ] as widths,
        list_position(widths, list_max(widths)) as widest
    from step_points
    group by subpool, node
),
ranked as (
    select
        step_points.*, points,
        row_number() over (
            partition by subpool, node
            order by case widest{% for axis in space.axes %} when {{ loop.index }} then {{ "code_" if not axis.is_number }}{{ axis.name }}{% endfor %} end, point
        ) - 1 as place
    from step_points
    inner join nodes using (subpool, node)
)
select * exclude (points, place) replace (node * {{ 2 ** bits }} + place * {{ 2 ** bits }} // points as node)
from ranked
