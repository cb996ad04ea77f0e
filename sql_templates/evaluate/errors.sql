{# How far imputing the hidden values moves the weighted mean of all reported ones; for a category, each level's share. #}
{% if column.is_number %}
select '', fsum(weight * part * (imputed - actual)) / (select nullif(weight, 0) from work_reported_weight)
from work_pairs
having count(imputed) > 0
{% else %}
select level, fsum(change) / (select nullif(weight, 0) from work_reported_weight)
from (select unnest([actual, imputed]) as level, unnest([-1, 1]) * weight * part as change from work_pairs where imputed is not null)
group by level
{% endif %}
