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
cast({{ condition }} as double){{ " * " ~ axis.factor if axis.by_imputation or axis.apart != 1 }}
{%- endmacro %}

{% macro combined(space, gaps) -%}
{% if space.metric == "mean" -%}
({% for gap in gaps %}coalesce({{ gap }}, 0){{ " + " if not loop.last }}{% endfor %}) / recipient.present
{%- elif space.metric == "mahalanobis" -%}
sqrt({% for gap in gaps %}{{ gap }} * {{ gap }}{{ " + " if not loop.last }}{% endfor %})
{%- else -%}
greatest({{ (["0e0"] + gaps) | join(", ") }})
{%- endif %}
{%- endmacro %}

{% macro distance(space, other="donor") -%}
{% set gaps = [] %}
{% for axis in space.axes %}
{% set mine, theirs = "recipient." ~ axis.name, other ~ "." ~ axis.name %}
{% set _ = gaps.append("abs(%s - %s) * %s" % (mine, theirs, axis.factor) if axis.is_number else differs(axis, "%s <> %s" % (mine, theirs))) %}
{% endfor %}
{{ if_comparable(space, other ~ ".", combined(space, gaps)) }}
{%- endmacro %}

{# No donor in the box is nearer than this, by these axes alone. #}
{% macro least_distance(space, axes) -%}
{% set gaps = [] %}
{% for axis in axes %}
{% set mine, low, high = "recipient." ~ axis.name, "box.low_" ~ axis.name, "box.high_" ~ axis.name %}
{% set _ = gaps.append("greatest(0e0, %s - %s, %s - %s) * %s" % (low, mine, mine, high, axis.scale | literal) if axis.is_number else differs(axis, "%s not between %s and %s" % (mine, low, high))) %}
{% endfor %}
{{ if_comparable(space, "box.low_", combined(space, gaps)) }}
{%- endmacro %}

{# A step's table, kept to the one imputation that is being searched. #}
{% macro own(table, only) -%}
{{ "(from %s where imputation_id = %d)" % (table, only) if only else table }}
{%- endmacro %}

{# Which of the match columns a row of step_members lacks, a bit for each. #}
{% macro mask(space) -%}
({% for column in space.match %}if({{ column.known }} is null, {{ 2 ** loop.index0 }}, 0){{ " + " if not loop.last }}{% endfor %})
{%- endmacro %}

{# For a column of step_draft. A reader's filter on it may run before the one on the role, and the condition may fail
   outside the universe. #}
{% macro if_in_step(own, condition) -%}
if({{ own.role }} is null, null, {{ condition }})
{%- endmacro %}

{# The columns that require reads. #}
{% macro extras(roles, space) -%}
{% for name in roles.carried if roles.requirement and name not in space.inputs | map(attribute="name") %}{{ name }}, {% endfor %}
{%- endmacro %}

{# A number's rank among the step's donors and recipients, over their count plus 1. Ties share their mean rank. #}
{% macro rank(frame, value) -%}
{% set ranked = "if(%s in ('donor', 'recipient'), %s, null)" % (frame.own.role, value) %}
{% set among = "partition by %s " % frame.own.imputation if frame.imputations.are_several else "" %}
if({{ ranked }} is null, null,
            (rank() over ({{ among }}order by {{ ranked }}) + count({{ ranked }}) over ({{ among }}order by {{ ranked }}))
            / (2 * count({{ ranked }}) over ({{ among | trim }}) + 2))
{%- endmacro %}

{# The screen's columns for the stretch from `low` to `high`, in which {} stands for an axis's name, and `margin` beyond. #}
{% macro screen_words(screen, low, high, margin="0") -%}
{% for word in screen.words %}
        {% for axis in word %}
{% set place = "floor((%s - %s) * %s - %s * %s) - 1" % (low.format(axis.name), screen.origins[axis.name] | literal, screen.steps(axis) | literal, margin, screen.steps_per_distance | literal) %}
(cast(least(greatest({{ place }}, 0), {{ screen.last_step }}) as bigint) << {{ screen.shifts[loop.index0] }}){{ "\n            + " if not loop.last }}
{%- endfor %} as lows_{{ loop.index }},
        {% for axis in word %}
{% set place = "floor((%s - %s) * %s + %s * %s) + 1" % (high.format(axis.name), screen.origins[axis.name] | literal, screen.steps(axis) | literal, margin, screen.steps_per_distance | literal) %}
(cast(greatest(least({{ place }}, {{ screen.last_step }}), 0) as bigint) << {{ screen.shifts[loop.index0] }})
            + {% endfor %}{{ screen.guards }} as highs_{{ loop.index }},
{% endfor %}
{%- endmacro %}

{# Whether the box may hold a donor within the recipient's reach. #}
{% macro is_in_reach(space, screen) -%}
{% if screen -%}
({% for word in screen.words %}(recipient.highs_{{ loop.index }} - box.lows_{{ loop.index }}) & (box.highs_{{ loop.index }} - recipient.lows_{{ loop.index }}) & {% endfor %}{{ screen.guards }}) = {{ screen.guards }}
{%- if space.categories or space.tested_in_pairs %} and {{ least_distance(space, space.categories) }} <= recipient.reach{% endif %}
{%- else -%}
{{ least_distance(space, space.axes) }} <= recipient.reach
{%- endif %}
{%- endmacro %}

{# The CTEs that take each recipient down the boxes within a share of its bound. `reached` has those just above level `lowest`. #}
{% macro descent(space, top, lowest, bits, screen, share=1) -%}
{% if top > lowest %}
searching as (
    select
        {{ "bound" if share == 1 else "if(isinf(bound), 0, bound * %s)" % share | literal }} as reach,
{{ screen_words(screen, "{}", "{}", "reach") if screen }}        *
    from step_recipients
),
{% endif %}
{% for level in range(top, lowest, -1) %}
{{ "reached" if level == lowest + 1 and not screen else "inside_" ~ level }} as (
    select recipient.*{{ " exclude (node)" if not loop.first }}, box.node
    from {{ "searching" if loop.first else "inside_" ~ (level + 1) }} as recipient
    inner join step_boxes_{{ level }} as box on box.subpool = recipient.subpool{{ " and box.node >> %d = recipient.node" % bits if not loop.first }}
    where {{ is_in_reach(space, screen) }}
),
{% endfor %}
{% if screen and top > lowest %}
reached as (
    -- The coordinates come back only here, which saves taking them down every level.
    select step_recipients.*, node from inside_{{ lowest + 1 }} left join step_recipients using (row_id)
),
{% endif %}
{%- endmacro %}

{# Pairs each recipient with the donors that stand for the nodes inside those it reached. #}
{% macro pairs(top, lowest, bits) -%}
{% set table = "step_points" if lowest == 0 else "step_boxes_" ~ lowest %}
from {{ "reached" if top > lowest else "step_recipients" }} as recipient
    inner join {{ table }} as donor on donor.subpool = recipient.subpool{{ " and donor.node >> %d = recipient.node" % bits if top > lowest }}
{%- endmacro %}

{# One of the k least distances, at random. Drawing among the donors at it is drawing among the k nearest. #}
{% macro drawn_distance(space, run) -%}
{% if space.k == 1 -%}
least_distances[1]
{%- else -%}
least_distances[1 + cast(floor({{ sql.draw(run, "rank") }} * len(least_distances)) as integer)]
{%- endif %}
{%- endmacro %}

{% macro least_distances(space) -%}
{{ "[min(distance)]" if space.k == 1 else "min(distance, %d)" % space.k }}
{%- endmacro %}

{# The CTE nearest: each recipient's k least distances to the donors that it reached. #}
{% macro nearest_pairs(frame, roles, space, top, lowest, bits) -%}
pairs as (
    select
        {{ frame.key() }}recipient.row_id,
{% if space.k > 1 %}
        unnest(range(least(donor.donors, {{ space.k }}))) as repeat,
{% endif %}
        {{ distance(space) }} as distance
    {{ pairs(top, lowest, bits) }}
    where distance <= recipient.bound{{ " and " ~ roles.fits if roles.requirement }}
),
nearest as (
    select {{ frame.key() }}row_id, {{ least_distances(space) }} as least_distances from pairs group by {{ frame.key() }}row_id
)
{%- endmacro %}

{# Joins the donor that has a place on the line. By weight, each has a stretch of places. #}
{% macro placed_donor(space, place) -%}
{{ "asof " if space.is_weighted }}inner join step_placed_donors as donor on donor.place {{ "<=" if space.is_weighted else "=" }} {{ place }}
{%- endmacro %}

{% macro tightened(space, tie) -%}
select step_recipients.* replace (least(bound, least_distances[{{ space.k }}] * {{ (1 + 3 * tie) | literal }}) as bound)
from step_recipients
left join nearest using (row_id)
{%- endmacro %}
