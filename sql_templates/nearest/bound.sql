{% import "nearest/macros.sql" as near %}
{% if lowest %}
-- {{ title }}: the donors that stand for the boxes of level {{ lowest }} bound how far the nearest can be.
{% else %}
-- {{ title }}: the distance to each recipient's {{ "nearest donor" if space.k == 1 else "%d nearest donors" % space.k }}.
{% endif %}
create or replace temp table step_seekers as
with {{ near.descent(space, top, lowest, bits) }}pairs as (
    select
        recipient.row_id,
{% if space.k > 1 %}
        unnest(range(least(donor.donors, {{ space.k }}))) as repeat,
{% endif %}
        {{ near.distance(space) }} as distance
    {{ near.pairs(top, lowest) }}
    where distance <= recipient.bound{{ " and " ~ sql.meets(roles) if roles.requirement }}
),
nearest as (
    select row_id, {{ near.least_distances(space) }} as least_distances from pairs group by row_id
)
{% if lowest %}
select step_seekers.* replace (least(bound, least_distances[{{ space.k }}] * {{ (1 + 3 * tie) | literal }}) as bound)
from step_seekers
left join nearest using (row_id)
{% else %}
select * from step_seekers inner join nearest using (row_id)
{% endif %}
