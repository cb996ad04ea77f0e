{% import "nearest/macros.sql" as near %}
{% macro form(terms) -%}
0e0{% for factor, name, mean in terms %} + {{ factor | literal }} * ({{ name }} - {{ mean | literal }}){% endfor %}
{%- endmacro %}
{% macro coordinates() -%}
{% if space.metric == "regression" %}
    0e0{% for axis in space.inputs %} + {{ "if(mask & %d = 0, %s, 0)" % (2 ** loop.index0, axis.name) if masks else axis.name }}{% endfor %} as x_1,
{% elif space.metric == "mahalanobis" %}
    -- In these coordinates the donors' covariance is the identity.
{% for axis in space.axes %}
{% set place = loop.index0 %}
    {% if masks %}case mask{% for mask in masks %} when {{ mask }} then {{ form(whitened[mask][place]) }}{% endfor %} else {{ form(whitened[0][place]) }} end{% else %}{{ form(whitened[0][place]) }}{% endif %} as {{ axis.name }},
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
{% set has_mixed_subpool = space.tested_in_pairs | length > 0 %}
{% set subpools = masks | length + (2 if has_mixed_subpool else 1) %}
{% set otherwise = "if(is_mixed, %d, 0)" % (subpools - 1) if has_mixed_subpool else 0 %}
{% set place = "coalesce(list_position(%s, mask), %s)" % (masks, otherwise) if masks else otherwise %}
{% set subpool = "cast(pool_id as bigint) * %d + %s" % (subpools, place) if subpools > 1 else "pool_id" %}
-- {{ title }}: the recipients and donors of each subpool, with their coordinates.
{% if subpools > 1 %}
-- A subpool is a pool, as seen by the recipients that lack the same match columns.
{% endif %}
{% if has_mixed_subpool %}
-- Those whose gaps are rare share a mixed subpool, in which some donors suit only some of them.
{% endif %}
create or replace temp table step_recipients as
select
    row_id, profile_id, {{ near.extras(roles, space) }}
    {{ subpool }} as subpool,
{{ coordinates() }}    greatest(1, {{ space.match | length }} - bit_count(mask)) as present,
    {{ sql.typed("inf", "double") }} as bound
from (select *, {{ near.mask(space) }} as mask{{ ", mask & %d > 0 as is_mixed" % space.optional_bits if has_mixed_subpool }} from step_members where is_recipient);

create or replace temp table step_donors as
select
    {{ near.extras(roles, space) }}{{ subpool }} as subpool,
{{ coordinates() }}    {{ sql.whole_weight("weight", "max(weight) over (partition by pool_id)") ~ " as length,\n    " if space.is_weighted }}row_id
{% if has_mixed_subpool %}
from step_members
cross join (values {% for mask in [0] + masks %}({{ mask }}, false), {% endfor %}(0, true)) as views (mask, is_mixed)
{% else %}
from step_members{{ " cross join (select unnest(%s) as mask)" % ([0] + masks) if masks }}
{% endif %}
where not is_recipient{{ " and subpool in (select subpool from step_recipients)" if subpools > 1 }}
{%- if space.optional_bits %} and ({{ "is_mixed or " if has_mixed_subpool }}{{ "(%s | mask) = mask" % near.mask(space) if masks else near.mask(space) ~ " = 0" }}){% endif %};

create or replace temp table step_matches (row_id bigint, profile_id bigint, donor_id bigint, how varchar, distance double)
