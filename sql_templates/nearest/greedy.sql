{% import "nearest/macros.sql" as near %}
-- {{ title }}: follow the most promising box down. The donors there bound how far the nearest can be.
create or replace temp table step_recipients as
with {% for level in range(top, last - 1, -1) %}best_{{ level }} as (
    select
        recipient.row_id,
        arg_min(box.node, (16 * {{ near.least_distance(space, space.axes) }} + {{ near.distance(space, "box") }}, box.node)) as node
{% if loop.first %}
    from step_recipients as recipient
    inner join step_boxes_{{ level }} as box using (subpool)
{% else %}
    from inside_{{ level + 1 }} as recipient
    inner join step_boxes_{{ level }} as box on box.subpool = recipient.subpool and box.node >> {{ bits }} = recipient.node
{% endif %}
    group by recipient.row_id
),
{{ "reached" if loop.last else "inside_" ~ level }} as (
    select step_recipients.*, node
    from step_recipients
    inner join best_{{ level }} using (row_id)
),
{% endfor %}
{{ near.nearest_pairs(roles, space, top, 0, bits * last) }}
{{ near.tightened(space, tie) }}
