{% import "nearest/macros.sql" as near %}
{% macro coordinates() -%}
{% if space.metric == "regression" %}
    0e0{% for axis in space.inputs %} + {{ "if(mask & %d = 0, %s, 0)" % (2 ** loop.index0, axis.name) if masks else axis.name }}{% endfor %} as x_1,
{% else %}
{% for axis in space.inputs %}
    {{ "if(mask & %d = 0, %s, null) as " % (2 ** loop.index0, axis.name) if masks }}{{ axis.name }},
{% endfor %}
{% endif %}
{%- endmacro %}
{% set zone = "cast(pool_id as bigint) * %d + coalesce(list_position(%s, mask), 0)" % (masks | length + 1, masks) if masks else "pool_id" %}
-- {{ title }}: the recipients and donors of each zone, with their coordinates.
{% if masks %}
-- A zone is a pool, as seen by the recipients that lack the same match columns.
{% endif %}
create or replace temp table step_seekers as
select
    row_id, cell_id, {{ near.extras(roles, space) }}
    {{ zone }} as zone,
{{ coordinates() }}    greatest(1, {{ space.inputs | length }} - bit_count(mask)) as present,
    {{ sql.typed("inf", "double") }} as bound
from (select *, {{ near.mask(space) }} as mask from step_members where is_recipient);

create or replace temp table step_givers as
select
    {{ near.extras(roles, space) }}{{ zone }} as zone,
{{ coordinates() }}    row_id
from step_members{{ " cross join (select unnest(%s) as mask)" % ([0] + masks) if masks }}
where not is_recipient{{ " and zone in (select zone from step_seekers)" if masks }};

create or replace temp table step_matches (row_id bigint, cell_id bigint, donor_id bigint, how varchar, distance double)
