{% import "nearest/macros.sql" as near %}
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
