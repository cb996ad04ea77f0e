{# By repeat, how far imputing the hidden values moves the weighted mean of all reported ones; for a category, each level's share. #}
{% if column.is_number %}
select repeat, '', fsum(weight * part * (imputed - actual)) / (select nullif(weight, 0) from work_reported_weight)
from work_pairs
group by repeat
having count(imputed) > 0
{% else %}
select repeat, level, fsum(change) / (select nullif(weight, 0) from work_reported_weight)
from (select repeat, unnest([actual, imputed]) as level, unnest([-1, 1]) * weight * part as change from work_pairs where imputed is not null)
group by repeat, level
{% endif %}
