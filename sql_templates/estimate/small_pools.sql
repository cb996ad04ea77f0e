{# The share of a step's recipients that drew from few donors. #}
select coalesce(sum(recipients) filter (donors < {{ few }}) / sum(recipients), 0)
from (
    select count_if(is_recipient) as recipients, count_if(not is_recipient) as donors
    from work_pools_{{ step }}
    group by pool_id
)
