{# By repeat: hidden, unscored, correlation, mean absolute error, agreement, and the distance between the weighted distributions. #}
with counts as (
    select repeat, round(fsum(part), 6) as hidden, round(fsum(if(imputed is null, part, 0)), 6) as unscored
    from work_pairs
    group by repeat
),
scored as (
    select *, weight * part / nullif(fsum(weight * part) over (partition by repeat), 0) as share
    from work_pairs
    where imputed is not null
),
levels as (
    select repeat, value, fsum(share) as excess
    from (select repeat, actual as value, -share as share from scored union all select repeat, imputed, share from scored)
    group by repeat, value
),
{% if column.is_number %}
distances as (
    select repeat, max(abs(so_far)) as distance
    from (select repeat, sum(excess) over (partition by repeat order by value) as so_far from levels)
    group by repeat
),
centred as (
    select
        *,
        actual - fsum(part * actual) over same_repeat / fsum(part) over same_repeat as actual_deviation,
        imputed - fsum(part * imputed) over same_repeat / fsum(part) over same_repeat as imputed_deviation
    from scored
    window same_repeat as (partition by repeat)
),
fits as (
    select
        repeat,
        fsum(part * actual_deviation * imputed_deviation)
            / nullif(sqrt(fsum(part * actual_deviation * actual_deviation) * fsum(part * imputed_deviation * imputed_deviation)), 0) as correlation,
        fsum(part * abs(imputed - actual)) / fsum(part) as mean_error,
        null as agreement
    from centred
    group by repeat
)
{% else %}
distances as (
    select repeat, fsum(abs(excess)) / 2 as distance from levels group by repeat
),
fits as (
    select repeat, null as correlation, null as mean_error, fsum(if(imputed = actual, part, 0)) / fsum(part) as agreement
    from scored
    group by repeat
)
{% endif %}
select repeat, hidden, unscored, correlation, mean_error, agreement, distance
from counts
left join fits using (repeat)
left join distances using (repeat)
