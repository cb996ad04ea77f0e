{# Each value with the share of its group's weight up to and at it. Weights are summed as integers, so ties are exact. #}
create or replace temp table estimate_steps as
with weights as (
    select
        {{ "1 as " if is_whole }}group_id, imputation_id, value_0 as value,
        sum(cast(base * fraction / (select max(base) from estimate_units) * {{ 2 ** 60 }} as bigint)) as weight
    from estimate_units
    where base * fraction > 0
    group by 1, 2, 3
)
select
    group_id, imputation_id, value,
    sum(weight) over (partition by group_id, imputation_id order by value) / sum(weight) over (partition by group_id, imputation_id) as share
from weights
