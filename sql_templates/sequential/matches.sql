{% import "sequential/macros.sql" as deck %}
-- {{ title }}: deal from the decks.
create or replace temp table step_matches as
with gets as (
    select * from step_line where is_recipient
),
{{ deck.deal("gets", step.depth) }},
dealt as (
    select taken.*, donors.row_id as donor_id
    from taken
    {{ "left" if step.has_cold else "inner" }} join step_sorted as donors on donors.rowid = taken.origin + taken.donor_position
)
select
    {{ copy.key(turn) }}row_id,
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
from dealt
{% if step.has_cold %}
where donor_id is not null or {% for column in roles.columns %}cold_{{ loop.index }} is not null{{ " and " if not loop.last }}{% endfor %}
{% endif %}
