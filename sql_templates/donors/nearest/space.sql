{% import "donors/nearest/macros" as near %}

{## subpool_macros #}
{# A subpool is a pool, as seen by the recipients that lack the same match columns. These macros read the statement's
   own `space`, `masks` and `whitened`. #}
{% import "donors/nearest/macros" as near %}
{% set has_mixed = space.tested_in_pairs | length > 0 %}
{% set count = masks | length + (2 if has_mixed else 1) %}

{% macro number() -%}
{% set otherwise = "if(is_mixed, %d, 0)" % (count - 1) if has_mixed else 0 %}
{% set place = "coalesce(list_position(%s, mask), %s)" % (masks, otherwise) if masks else otherwise %}
{{ "cast(pool_id as bigint) * %d + %s" % (count, place) if count > 1 else "pool_id" }}
{%- endmacro %}

{% macro coordinates() -%}
{% if space.metric == "regression" %}
    0e0{% for axis in space.inputs %} + {{ "if(mask & %d = 0, %s, 0)" % (2 ** loop.index0, axis.name) if masks else axis.name }}{% endfor %} as x_1,
{% elif space.metric == "mahalanobis" %}
    -- In these coordinates the donors' covariance is the identity.
{% for axis in space.axes %}
{% set place = loop.index0 %}
    {% if masks %}case mask{% for mask in masks %} when {{ mask }} then {{ whitened[mask][place] }}{% endfor %} else {{ whitened[0][place] }} end{% else %}{{ whitened[0][place] }}{% endif %} as {{ axis.name }},
{% endfor %}
{% else %}
{% for column in space.match %}
{% set bit = 2 ** loop.index0 %}
{% for axis in column.axes %}
    {{ "if(mask & %d = 0, %s, null) as " % (bit, axis.name) if masks }}{{ axis.name }},
{% endfor %}
{% endfor %}
{% endif %}
{%- endmacro %}

{% macro from_recipients() -%}
from (select *, {{ near.mask(space) }} as mask{{ ", mask & %d > 0 as is_mixed" % space.optional_bits if has_mixed }} from {{ near.own("step_members", only) }} where is_recipient)
{%- endmacro %}

{# A donor stands once in each subpool that it suits. #}
{% macro from_donors() -%}
{% if has_mixed %}
from {{ near.own("step_members", only) }}
cross join (values {% for mask in [0] + masks %}({{ mask }}, false), {% endfor %}(0, true)) as views (mask, is_mixed)
{% else %}
from {{ near.own("step_members", only) }}{{ " cross join (select unnest(%s) as mask)" % ([0] + masks) if masks }}
{% endif %}
where not is_recipient
{%- if space.optional_bits %} and ({{ "is_mixed or " if has_mixed }}{{ "(%s | mask) = mask" % near.mask(space) if masks else near.mask(space) ~ " = 0" }}){% endif %}
{%- endmacro %}

{% macro members() -%}
{% for source in ([from_recipients(), from_donors()] if masks else ["from step_members"]) %}
    {{ "union all " if not loop.first }}select {{ frame.key() }}row_id, profile_id, is_recipient, {{ number() }} as subpool,
{{ coordinates() }}    {{ source }}{{ "\n" if not loop.last }}
{%- endfor %}
{%- endmacro %}

{## lacking #}
select {{ near.mask(space) }} as mask
from {{ near.own("step_members", only) }}
where is_recipient and mask > 0
group by mask
{% if ratio %}
having count(*) * {{ ratio }} >= (select count(*) from {{ near.own("step_roles", only) }} where role = 'donor')
{% endif %}
order by mask

{## most_pairs #}
select coalesce(max(pairs), 0)
from (
    select sum(recipients) * max(donors) as pairs
    from (select {{ frame.number() }} as number, count_if(is_recipient) as recipients, count_if(not is_recipient) as donors from step_members group by number, pool_id)
    group by number
)

{## coordinates #}
{% import "donors/nearest/space/subpool_macros" as subpool with context %}
-- {{ title }}: the recipients and donors of each subpool, with their coordinates.
{% if subpool.count > 1 %}
-- A subpool is a pool, as seen by the recipients that lack the same match columns.
{% endif %}
{% if subpool.has_mixed %}
-- Those whose gaps are rare share a mixed subpool, in which some donors suit only some of them.
{% endif %}
create or replace temp table step_recipients as
select
    {{ frame.key() }}row_id, profile_id, {{ near.extras(roles, space) }}
    {{ subpool.number() }} as subpool,
{{ subpool.coordinates() }}    greatest(1, {{ space.match | length }} - bit_count(mask)) as present,
    {{ sql.typed("inf", "double") }} as bound
{{ subpool.from_recipients() }};

create or replace temp table step_donors as
select
    {{ near.extras(roles, space) }}{{ subpool.number() }} as subpool,
{{ subpool.coordinates() }}    {{ sql.whole_weight("weight", "max(weight) over (partition by pool_id)") ~ " as length,\n    " if space.is_weighted }}row_id
{{ subpool.from_donors() }}{{ " and subpool in (select subpool from step_recipients)" if subpool.count > 1 }};

create or replace temp table step_matches ({{ "imputation_id integer, " if frame.key() }}row_id bigint, profile_id bigint, donor_id bigint, how varchar, distance double)

{## sizes #}
select (select count(*) from step_recipients), coalesce(sum(donors), 0), coalesce(max(donors), 0)
from (select count(*) as donors from step_donors group by subpool)

{## extents #}
select {% for axis in space.numbers %}[coalesce(min({{ axis.name }}), 0), coalesce(max({{ axis.name }}), 0)], {% endfor +%}
from step_points

{## points #}
-- {{ title }}: {{ "the donors, as points" if roles.requirement else "equal donors share one point" }}.
create or replace temp table step_points as
select
    subpool, {{ near.extras(roles, space) }}{{ space.axes | map(attribute="name") | join(", ") }},
{% for axis in space.categories %}
    dense_rank() over (order by {{ axis.name }}) as code_{{ axis.name }},
{% endfor %}
    {{ "row_id" if roles.requirement else "min(row_id)" }} as point,
    {{ "1" if roles.requirement else "count(*)" }} as donors,
{% if space.is_weighted %}
    {{ "length" if roles.requirement else "cast(sum(length) as bigint)" }} as length,
{% endif %}
    cast(0 as bigint) as node
from step_donors
where subpool in (select subpool from step_recipients)
{% if not roles.requirement %}
group by subpool, {{ space.axes | map(attribute="name") | join(", ") }}
{% endif %}

{## largest_subpool #}
select coalesce(max(points), 1) from (select count(*) as points from step_points group by subpool)

{## split #}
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

{## places #}
{% set size = "length" if space.is_weighted else "donors" %}
-- {{ title }}: give each donor a place{{ " on a line, as long as its weight" if space.is_weighted }}, so that those of a point, and those of a box, stand together.
create or replace temp table step_points as
select *, cast(sum({{ size }}) over (order by subpool, node rows unbounded preceding) as bigint) - {{ size }} as place
from step_points;

create or replace temp table step_placed_donors as
select step_donors.*, place
from step_donors
inner join step_points on step_points.subpool = step_donors.subpool and step_points.point = step_donors.row_id
where donors = 1
{% if not roles.requirement %}
union all
{% if space.is_weighted %}
select step_donors.*, place + cast(sum(step_donors.length) over (partition by place order by row_id) as bigint) - step_donors.length
{% else %}
select step_donors.*, place + row_number() over (partition by place order by row_id) - 1
{% endif %}
from step_donors
inner join step_points
    on step_points.subpool = step_donors.subpool
{% for axis in space.axes %}
    and step_points.{{ axis.name }} is not distinct from step_donors.{{ axis.name }}
{% endfor %}
where donors > 1
{% endif %}

{## any_unusual #}
select {% for covariate in covariates %}count({{ covariate.value }}) < count(*){{ " or " if not loop.last }}{% endfor +%}
from {{ frame.rows }}

{## with_donors #}
select distinct {{ frame.number() }} from step_draft where role = 'donor'

{## ranges #}
{# Each match column's, in the universe. #}
select
    {{ frame.imputation_number }},
    [
{% for column in match %}
        {{ "max(%s) - min(%s)" % (column.value, column.value) if column.expression.is_number else "null" }},
{% endfor %}
    ]
from {{ frame.rows }}
where {{ universe.sql if universe else "true" }}
group by 1
