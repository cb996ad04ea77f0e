-- {{ title }}: each recipient takes the weighted median of its pool's donors.
-- Where the weights split exactly in half, that is the mean of the two middle amounts.
create or replace temp table step_matches as
with donors as (
    select pool_id, amount, {{ sql.whole_weight("weight", "max(weight) over (partition by pool_id)") }} as length
    from step_members
    where not is_recipient
),
amounts as (
    select
        pool_id, amount,
        2 * sum(sum(length)) over (partition by pool_id order by amount) as twice_so_far,
        sum(sum(length)) over (partition by pool_id) as total
    from donors
    group by pool_id, amount
),
medians as (
    select pool_id, (min(amount) filter (twice_so_far >= total)) / 2 + (min(amount) filter (twice_so_far > total)) / 2 as value
    from amounts
    group by pool_id
)
select row_id, cell_id, cast(null as bigint) as donor_id, 'median' as how, cast(null as double) as distance, null as donated, cast(value as double) as value
from step_members
inner join medians using (pool_id)
where is_recipient
