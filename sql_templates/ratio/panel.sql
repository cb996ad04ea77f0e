{% set unit %}{% for key in class_keys %}{{ key }}, {% endfor %}{% for part in panel.unit %}unit_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}{% endset %}
-- {{ title }}: each unit's runs of periods. A run ends where the unit is absent or changes class.
create or replace temp table step_panel as
with present as (
    select
        {{ copy.key_of_work(turn) }}{{ own.row }} as row_id,
{% for part in panel.unit %}
        {{ part.sql }} as unit_{{ loop.index }},
{% endfor %}
{% for key in classes.strict %}
        {{ key.sql }} as {{ key.name }},
{% endfor %}
        {{ panel.period.ranked.sql }} as period,
        if({{ column.state }} in ('reported', 'edited'), {{ sql.as_number(column.as_expression()) }}, null) as amount,
        {{ auxiliary or "cast(null as double)" }} as auxiliary,
        {{ own.weight }} as weight
    from {{ copy.work_rows(turn) }}
    where {{ inside }}
),
numbered as (
    select
        present.* exclude (period),
        period_number,
        coalesce(role = 'donor' and amount is not null, false) as is_donor,
        period_number - row_number() over (partition by {{ unit }} order by period_number) as run
    from present
    inner join step_periods using ({{ copy.key(turn) }}period)
    left join (select {{ copy.key(turn) }}row_id, role from step_roles) using ({{ copy.key(turn) }}row_id)
)
select
    {% for key in class_keys %}{{ key }}, {% endfor %}row_id, period_number, amount, auxiliary, weight, is_donor,
    lag(row_id) over in_run as previous_id,
    lead(row_id) over in_run as next_id,
    lag(if(is_donor, amount, null)) over in_run as previous_amount,
    lead(if(is_donor, amount, null)) over in_run as next_amount,
    -- How a missing value is reached.
    case
        when amount is not null then null
        when count(amount) over (in_run rows unbounded preceding) > 0 then 'forward'
        when count(amount) over (in_run rows between current row and unbounded following) > 0 then 'backward'
        when previous_id is null then 'auxiliary'
        else 'forward'
    end as kind
from numbered
window in_run as (partition by {{ unit }}, run order by period_number)
