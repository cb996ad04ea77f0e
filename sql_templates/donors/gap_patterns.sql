{## digests #}
with patterns as (
    select distinct
        {{ frame.imputation_number }} as imputation_id,
        cast([{% for value in values %}{{ value }} is null, {% endfor %}] as varchar) as pattern
    from {{ frame.rows }}
    where {{ where }}
)
select imputation_id, md5(string_agg(pattern order by pattern))
from patterns
group by imputation_id
