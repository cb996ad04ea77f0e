{# By reason, in the first imputation that has any: the columns that stay missing, those that lack a fraction, and the rules. #}
select reason, list(distinct column_number), list(distinct column_number) filter (is_fraction), list(distinct rule)
from (select *, unnest(if(len(rules) = 0, [null], rules)) as rule from step_left)
group by reason, imputation_id
qualify imputation_id = min(imputation_id) over (partition by reason)
