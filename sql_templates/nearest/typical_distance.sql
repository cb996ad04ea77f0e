{% import "nearest/macros.sql" as near %}
{# On a sample: the median distance to the nearest donor, and the size of the largest coordinate. #}
with sampled as (
    select * from step_recipients order by row_id * 40503 % 65521, row_id limit {{ recipients }}
),
nearest as (
    select min({{ near.distance(space) }}) as distance
    from sampled as recipient
    inner join step_donors as donor on donor.subpool = recipient.subpool and donor.row_id % {{ every }} = 0
    group by recipient.row_id
)
select
    quantile_disc(distance, 0.4),
    (select greatest(0{% for axis in space.numbers %}, max(abs({{ axis.name }})) * {{ axis.scale | literal }}{% endfor %}) from step_recipients)
from nearest
