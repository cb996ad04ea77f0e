{# The recipients for which a period that is nearer than their donor has one of the values that they take. #}
{% set unit %}partition by {{ frame.key() }}{{ units | join(", ") }}{% endset %}
with dated as (
    select step_roles.*, period_number
    from step_roles
    inner join step_periods on step_periods.period = step_roles.period{{ frame.same("step_periods", "step_roles") }}
),
nearest as (
    select
        {{ frame.key() }}row_id,
        least(
{% for column in columns %}
{% set n = loop.index %}
{% for side in sides %}
            if(takes_{{ n }}, abs({{ place }} - last_value(if(has_{{ n }}, {{ place }}, null) ignore nulls) over {{ side }}), null),
{% endfor %}
{% endfor %}
            null
        ) as nearest
    from dated
    where role <> 'donor'
    window
        earlier as ({{ unit }} order by period_number rows between unbounded preceding and 1 preceding),
        later as ({{ unit }} order by period_number desc rows between unbounded preceding and 1 preceding)
    qualify role = 'recipient'
),
passed_over as (
    select {{ frame.key() }}row_id
    from nearest
    left join step_matches using ({{ frame.key() }}row_id)
    where nearest < coalesce(distance, 'infinity'){{ " and nearest <= " ~ farthest | literal if farthest }}
)
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
semi join passed_over on {{ frame.finds("frame", "passed_over") }}
{{ frame.first_found }}
