{# Whether most periods belong to one of several units, or most steps from a unit's row to its next pass other periods. #}
with visits as (
    select
        ({% for part in panel.unit %}{{ part.sql }}, {% endfor %}0) as unit,
        {{ panel.period.ranked.sql }} as period
    from {{ frame.first_rows }}
),
spaced as (
    select
        unit, period,
        period_number - lag(period_number) over (partition by unit order by period_number) as periods_on,
        count(*) over (partition by period) as units
    from visits
    inner join {{ frame.first("step_periods") }} using (period)
)
select
    count(distinct unit) > 1
    and (2 * count(*) filter (units = 1) > count(distinct period) or 2 * count(*) filter (periods_on > 1) > count(periods_on))
from spaced
