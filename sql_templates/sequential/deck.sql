{% import "sequential/macros.sql" as deck %}
-- The sequential hot deck. A row's rowid is its place in step_sorted, and its position counts from 1 in its pool.
create or replace temp view step_line as
select step_sorted.*, origin, step_sorted.rowid - origin as position
from step_sorted
inner join (select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id) using (pool_id);

{% if not step.warm %}
-- The decks aren't warmed, so every place starts with the cold value.
{% elif step.has_cold %}
-- Each deck is warmed with its first donors. Places left over hold the cold value.
{% else %}
-- Each deck is warmed with its first donors, repeated if there are too few.
{% endif %}
create or replace temp view step_warm as
select pool_id, place, positions[1 + place{{ " % len(positions)" if not step.has_cold }}] as position
from (select pool_id, min(position, {{ step.depth }}) as positions from step_line where {{ "not is_recipient" if step.warm else "false" }} group by pool_id)
cross join range({{ step.depth }}) as places (place);

create or replace temp view step_dealt as
with {{ deck.deal("step_line where is_recipient", step.depth) }}
select
    {{ frame.key("taken.") }}taken.row_id, taken.profile_id, donors.row_id as donor_id,
{% for column in cold %}
    if(donor_id is null, taken.cold_{{ loop.index }}, null) as value_{{ loop.index }},
{% endfor %}
    {{ "if(donor_id is null, 'cold', 'donor')" if step.has_cold else "'donor'" }} as how, cast(null as double) as distance
from taken
{{ "left" if step.has_cold else "inner" }} join step_sorted as donors on donors.rowid = taken.origin + taken.donor_position
{% if step.has_cold %}
where donor_id is not null or {% for column in roles.columns %}taken.cold_{{ loop.index }} is not null{{ " and " if not loop.last }}{% endfor %}
{% endif %}
