{# A running sum over a sorted table is a single pass, and several times as fast as one that sorts for itself. #}
-- {{ title }}: lay the donors along a line, pool after pool{{ ", each as long as its weight" if is_weighted }}.
create or replace temp table step_sorted_donors as
{% if is_weighted %}
with heaviest as (
    select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id
)
-- Whole numbers, so that the running sums are exact.
select step_members.*, {{ sql.whole_weight("weight", "heaviest") }} as length
from step_members
inner join heaviest using (pool_id)
{% else %}
select *, 1 as length
from step_members
{% endif %}
where not is_recipient
order by pool_id, {{ sql.sorted_by(order) }}row_id;

create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp table step_spans as
select
    pool_id,
    cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id
