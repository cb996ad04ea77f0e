{# Hidden, unscored, correlation, mean absolute error, agreement, and the distance between the weighted distributions. #}
with scored as (
    select * from work_pairs where imputed is not null
),
levels as (
    select value, fsum(weight) / (select nullif(fsum(weight * part), 0) from scored) as excess
    from (select actual as value, -weight * part as weight from scored union all select imputed, weight * part from scored)
    group by value
){{ "," if column.is_number }}
{% if column.is_number %}
centred as (
    select
        *,
        actual - fsum(part * actual) over () / fsum(part) over () as a,
        imputed - fsum(part * imputed) over () / fsum(part) over () as b
    from scored
)
{% endif %}
select
    (select round(fsum(part), 6) from work_pairs),
    (select round(coalesce(fsum(part), 0), 6) from work_pairs where imputed is null),
{% if column.is_number %}
    fsum(part * a * b) / nullif(sqrt(fsum(part * a * a) * fsum(part * b * b)), 0),
    fsum(part * abs(imputed - actual)) / fsum(part),
    null,
    (select max(abs(so_far)) from (select sum(excess) over (order by value) as so_far from levels))
from centred
{% else %}
    null,
    null,
    fsum(if(imputed = actual, part, 0)) / fsum(part),
    (select fsum(abs(excess)) / 2 from levels)
from scored
{% endif %}
