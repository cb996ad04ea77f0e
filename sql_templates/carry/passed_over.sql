{# The recipients for which a period that is nearer than their donor has one of the values that they take. #}
{% set unit %}partition by {{ copy.key(turn) }}{{ units | join(", ") }}{% endset %}
with dated as (
    select step_roles.*, period_number
    from step_roles
    inner join step_periods on step_periods.period = step_roles.period{{ copy.same(turn, "step_periods", "step_roles") }}
),
nearest as (
    select
        {{ copy.key(turn) }}row_id,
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
    select {{ copy.key(turn) }}row_id
    from nearest
    left join step_matches using ({{ copy.key(turn) }}row_id)
    where nearest < coalesce(distance, 'infinity'){{ " and nearest <= " ~ farthest | literal if farthest }}
)
select {{ copy.number_in_work(turn) }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
semi join passed_over on passed_over.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "passed_over") }}
{{ copy.first_found(turn) }}
