{% import "nearest/macros.sql" as near %}
{% set below = "step_points" if level == 1 else "step_boxes_" ~ (level - 1) %}
-- {{ title }}: bounding boxes, each around {{ 2 ** bits }} {{ "points" if level == 1 else "smaller boxes" }}, and one donor to stand for each.
create or replace temp table step_boxes_{{ level }} as
with boxes as (
    select
        subpool,
        node >> {{ bits }} as box,
{% for axis in space.axes %}
        min({{ "low_" if level > 1 }}{{ axis.name }}) as low_{{ axis.name }}, max({{ "high_" if level > 1 }}{{ axis.name }}) as high_{{ axis.name }},
{% endfor %}
        min(place) as place, cast(sum({{ "places" if level > 1 else "length" if space.is_weighted else "donors" }}) as bigint) as places,
        arg_min(node, abs(node % {{ 2 ** bits }} - {{ 2 ** bits / 2 - 0.4 }})) as middle
    from {{ below }}
    group by subpool, box
)
select
{{ near.screen_words(screen, "boxes.low_{}", "boxes.high_{}") if screen }}    boxes.* exclude (box, middle), box as node,
    {{ near.extras(roles, space) }}{% for axis in space.axes %}{{ axis.name }}, {% endfor %}donors
from boxes
inner join {{ below }} as inside on inside.subpool = boxes.subpool and inside.node = boxes.middle
