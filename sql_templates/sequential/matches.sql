-- {{ title }}: a recipient takes the last donor put at its place, or else what warming left there.
create or replace temp table step_matches as
with gets as (
    select * from step_places where is_recipient
),
puts as (
    select * from step_places where not is_recipient
),
taken as (
    select gets.*, coalesce(puts.row_id, step_warm.donor_id) as donor_id
    from gets
    asof left join puts
        on gets.pool_id = puts.pool_id and gets.place = puts.place and gets.position > puts.position
    left join step_warm
        on gets.pool_id = step_warm.pool_id and gets.place = step_warm.place
)
select
    row_id,
    cell_id,
    donor_id,
{% if step.has_cold %}
{% for column in roles.columns %}
    if(donor_id is null, cold_{{ loop.index }}, null) as value_{{ loop.index }},
{% endfor %}
    if(donor_id is null, 'cold', 'donor') as how,
{% else %}
    'donor' as how,
{% endif %}
    cast(null as double) as distance
from taken
{% if step.has_cold %}
where donor_id is not null or {% for column in roles.columns %}cold_{{ loop.index }} is not null{{ " and " if not loop.last }}{% endfor %}
{% endif %}
