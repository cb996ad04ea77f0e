{# The rows are `recipient` (of step_recipients) and `donor` or `box`. A column that the recipient lacks is left out. #}

{# NULL where the other side lacks a column that the recipient has. `other` begins the names of its columns. #}
{% macro if_comparable(space, other, distance) -%}
{% if space.tested_in_pairs -%}
if({% for column in space.tested_in_pairs %}{{ other }}{{ column.known }} is null and recipient.{{ column.known }} is not null{{ " or " if not loop.last }}{% endfor %}, null, {{ distance }})
{%- else -%}
{{ distance }}
{%- endif %}
{%- endmacro %}

{% macro differs(axis, condition) -%}
cast({{ condition }} as double){{ " * " ~ axis.apart | literal if axis.apart != 1 }}
{%- endmacro %}

{% macro combined(space, gaps) -%}
{% if space.metric == "mean" -%}
({% for gap in gaps %}coalesce({{ gap }}, 0){{ " + " if not loop.last }}{% endfor %}) / recipient.present
{%- else -%}
greatest(0e0, {{ gaps | join(", ") }})
{%- endif %}
{%- endmacro %}

{% macro distance(space, other="donor") -%}
{% set gaps = [] %}
{% for axis in space.axes %}
{% set mine, theirs = "recipient." ~ axis.name, other ~ "." ~ axis.name %}
{% set _ = gaps.append("abs(%s - %s) * %s" % (mine, theirs, axis.scale | literal) if axis.is_number else differs(axis, "%s <> %s" % (mine, theirs))) %}
{% endfor %}
{{ if_comparable(space, other ~ ".", combined(space, gaps)) }}
{%- endmacro %}

{# No donor in the box is nearer than this. #}
{% macro least_distance(space) -%}
{% set gaps = [] %}
{% for axis in space.axes %}
{% set mine, low, high = "recipient." ~ axis.name, "box.low_" ~ axis.name, "box.high_" ~ axis.name %}
{% set _ = gaps.append("greatest(0e0, %s - %s, %s - %s) * %s" % (low, mine, mine, high, axis.scale | literal) if axis.is_number else differs(axis, "%s not between %s and %s" % (mine, low, high))) %}
{% endfor %}
{{ if_comparable(space, "box.low_", combined(space, gaps)) }}
{%- endmacro %}

{# Which of the match columns a row of step_members lacks, a bit for each. #}
{% macro mask(space) -%}
({% for column in space.match %}if({{ column.known }} is null, {{ 2 ** loop.index0 }}, 0){{ " + " if not loop.last }}{% endfor %})
{%- endmacro %}

{# For a column of step_draft. A reader's filter on it may run before the one on the role, and the condition may fail
   outside the universe. #}
{% macro if_in_step(own, condition) -%}
if({{ own.prefix }}role is null, null, {{ condition }})
{%- endmacro %}

{# The columns that require reads. #}
{% macro extras(roles, space) -%}
{% for name in roles.carried if roles.requirement and name not in space.inputs | map(attribute="name") %}{{ name }}, {% endfor %}
{%- endmacro %}

{# The CTEs that take each recipient down the boxes within its bound. `reached` has its nodes at level `lowest`. #}
{% macro descent(space, top, lowest, bits) -%}
{% for level in range(top, lowest, -1) %}
{{ "reached" if level == lowest + 1 else "inside_" ~ level }} as (
    select recipient.*{{ " exclude (node)" if not loop.first }}, unnest(range(box.node << {{ bits }}, box.node + 1 << {{ bits }})) as node
    from {{ "step_recipients" if loop.first else "inside_" ~ (level + 1) }} as recipient
    inner join step_boxes_{{ level }} as box on box.subpool = recipient.subpool{{ " and box.node = recipient.node" if not loop.first }}
    where {{ least_distance(space) }} <= recipient.bound
),
{% endfor %}
{%- endmacro %}

{# Pairs each recipient with the donors that stand for the nodes it reached. #}
{% macro pairs(top, lowest) -%}
{% set table = "step_points" if lowest == 0 else "step_boxes_" ~ lowest %}
from {{ "reached" if top > lowest else "step_recipients" }} as recipient
    inner join {{ table }} as donor on donor.subpool = recipient.subpool{{ " and donor.node = recipient.node" if top > lowest }}
{%- endmacro %}

{# One of the k least distances, at random. Drawing among the donors at it is drawing among the k nearest. #}
{% macro drawn_distance(space, turn) -%}
{% if space.k == 1 -%}
least_distances[1]
{%- else -%}
least_distances[1 + cast(floor({{ sql.draw(turn, "rank") }} * len(least_distances)) as integer)]
{%- endif %}
{%- endmacro %}

{% macro least_distances(space) -%}
{{ "[min(distance)]" if space.k == 1 else "min(distance, %d)" % space.k }}
{%- endmacro %}

{# The CTE nearest: each recipient's k least distances to the donors that it reached. #}
{% macro nearest_pairs(roles, space, top, lowest) -%}
pairs as (
    select
        recipient.row_id,
{% if space.k > 1 %}
        unnest(range(least(donor.donors, {{ space.k }}))) as repeat,
{% endif %}
        {{ distance(space) }} as distance
    {{ pairs(top, lowest) }}
    where distance <= recipient.bound{{ " and " ~ sql.meets(roles) if roles.requirement }}
),
nearest as (
    select row_id, {{ least_distances(space) }} as least_distances from pairs group by row_id
)
{%- endmacro %}

{% macro tightened(space, tie) -%}
select step_recipients.* replace (least(bound, least_distances[{{ space.k }}] * {{ (1 + 3 * tie) | literal }}) as bound)
from step_recipients
left join nearest using (row_id)
{%- endmacro %}
