{## repeated #}
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from (select * from {{ frame.rows }} where {{ run.inside }} qualify count(*) over (partition by {{ keys | join(", ") }}) > 1) as frame
{{ frame.first_found }}

{## number #}
-- {{ title }}: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        {{ frame.as_key }}{{ without_nan(panel.period.ranked.sql, panel.period.ranked.type) }} as period,
        cast({{ panel.period.sql }} as varchar) as period_name
    from {{ frame.rows }}
)
select {{ frame.key() }}period, min(period_name) as period_name, row_number() over ({{ "partition by imputation_id " if run.imputations.are_several }}order by period) as period_number
from periods
where period is not null
group by {{ frame.key() }}period

{## texts #}
{# The first periods, and whether all are written alike with the largest part first, as 2020-01 and 2020Q1 are. #}
select
    cast(min(distinct period, 4) as varchar[]),
    count(distinct regexp_replace(cast(period as varchar), '\d', '0', 'g')) = 1
        and bool_and(regexp_matches(cast(period as varchar), '^\D*(\d{4}|\d+\D*$)'))
from step_periods

{## are_own_dates #}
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

{## are_in_both_files #}
select exists (select 1 from {{ frame.rows }} group by {{ panel.period.sql }} having count(distinct {{ frame.is_from_donor_file }}) > 1)
