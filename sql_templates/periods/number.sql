-- {{ title }}: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        {{ frame.as_key }}{{ sql.without_nan(panel.period.ranked.sql, panel.period.ranked.type) }} as period,
        cast({{ panel.period.sql }} as varchar) as period_name
    from {{ frame.rows }}
)
select {{ frame.key() }}period, min(period_name) as period_name, row_number() over ({{ "partition by imputation_id " if run.imputations.are_several }}order by period) as period_number
from periods
where period is not null
group by {{ frame.key() }}period
