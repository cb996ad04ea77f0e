{% if not step.warm %}
-- {{ title }}: the decks aren't warmed, so every place starts with the cold value.
{% elif step.has_cold %}
-- {{ title }}: warm each deck with its first donors. Places left over hold the cold value.
{% else %}
-- {{ title }}: warm each deck with its first donors, repeated if there are too few.
{% endif %}
create or replace temp table step_warm as
with first_donors as (
    select pool_id, row_id, puts - 1 as place, count(*) over (partition by pool_id) as donors
    from step_places
    where not is_recipient and puts <= {{ step.depth if step.warm else 0 }}
)
{% if step.has_cold %}
select pool_id, place, row_id as donor_id
from first_donors
{% else %}
select pool_id, unnest(range(place, {{ step.depth }}, donors)) as place, row_id as donor_id
from first_donors
{% endif %}
