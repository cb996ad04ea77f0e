{% import "nearest/macros.sql" as near %}
-- {{ title }}: follow the most promising box down. The donors there bound how far the nearest can be.
create or replace temp table step_recipients as
with {% for level in range(top, 0, -1) %}best_{{ level }} as (
    select
        recipient.row_id,
        arg_min(box.node, (16 * {{ near.least_distance(space) }} + {{ near.distance(space, "box") }}, box.node)) as node
{% if loop.first %}
    from step_recipients as recipient
    inner join step_boxes_{{ level }} as box using (subpool)
{% else %}
    from inside_{{ level + 1 }} as recipient
    inner join step_boxes_{{ level }} as box using (subpool, node)
{% endif %}
    group by recipient.row_id
),
{{ "reached" if loop.last else "inside_" ~ level }} as (
    select step_recipients.*, unnest(range(node << {{ bits }}, node + 1 << {{ bits }})) as node
    from step_recipients
    inner join best_{{ level }} using (row_id)
),
{% endfor %}
{{ near.nearest_pairs(roles, space, top, 0) }}
{{ near.tightened(space, tie) }}
