-- {{ title }}: where the amounts have more digits than a double, work the median out again in whole numbers.
create or replace temp table step_matches as
with averages as (
    select pool_id, {{ exact.halfway("low", "high", column.type) }} as average
    from step_averages
    where {{ exact.is_long("low", column.type) }} or {{ exact.is_long("high", column.type) }}
)
{% include "averages/exact_values.sql" %}
