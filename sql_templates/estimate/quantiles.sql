{# For each line of estimate_wanted, the least value whose share reaches the one wanted, but for rounding. #}
select number, value
from estimate_wanted
asof inner join estimate_steps
    on estimate_steps.group_id = estimate_wanted.group_id
    and estimate_steps.imputation_id = estimate_wanted.imputation_id
    and estimate_wanted.share - 1e-14 <= estimate_steps.share
