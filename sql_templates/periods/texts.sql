{# The first periods, and whether all are written alike with the largest part first, as 2020-01 and 2020Q1 are. #}
select
    cast(min(distinct period, 4) as varchar[]),
    count(distinct regexp_replace(cast(period as varchar), '\d', '0', 'g')) = 1
        and bool_and(regexp_matches(cast(period as varchar), '^\D*(\d{4}|\d+\D*$)'))
from step_periods
