{% set unit %}{% for key in keys | reject("eq", "leaf") %}{{ key }}, {% endfor %}{% for part in units %}unit_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}{% endset %}
-- {{ title }}: each unit's runs of periods. A run ends where the unit is absent or changes class.
create or replace temp table step_panel as
with present as (
    select
        {{ frame.as_key }}{{ own.row }} as row_id,
{% for part in units %}
        {{ part }} as unit_{{ loop.index }},
{% endfor %}
{% for key in classes.strict %}
        {{ key.sql }} as {{ key.name }},
{% endfor %}
        {{ panel.period.ranked.sql }} as period,
        if({{ column.state }} in ('reported', 'edited'), {{ sql.as_number(column.as_expression()) }}, null) as given,
        {{ auxiliary }} as auxiliary,
        {{ own.weight }} as weight
    from {{ frame.rows }}
    where {{ inside }}
),
numbered as (
    select
        present.* exclude (period),
        period_number,
        {{ known }} as amount,{{ " coalesce(leaf, 1) as leaf," if classes.tree_depth }}
        coalesce(role = 'donor' and amount is not null, false) as is_donor,
        period_number - row_number() over (partition by {{ unit }} order by period_number) as run
    from present
    inner join step_periods using ({{ frame.key() }}period)
    left join (select {{ frame.key() }}row_id, role{{ ", leaf" if classes.tree_depth }} from step_roles) using ({{ frame.key() }}row_id)
)
select
    {% for key in keys %}{{ key }}, {% endfor %}row_id, period_number, amount, auxiliary, weight, is_donor,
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
