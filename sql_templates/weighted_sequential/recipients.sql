{# The draws come before any window, which would hand them its rows a pool at a time. #}
-- {{ title }}: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, {{ sql.draw(run, "order") }} as shuffle,
        {{ sql.draw(run, "point") }} as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (partition by pool_id order by {{ sql.sorted_by(recipient_order) }}shuffle rows unbounded preceding) as bigint) as ends_at
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
