{% if not step.warm %}
-- {{ title }}: the decks aren't warmed, so every place starts with the cold value.
{% elif step.has_cold %}
-- {{ title }}: warm each deck with its first donors. Places left over hold the cold value.
{% else %}
-- {{ title }}: warm each deck with its first donors, repeated if there are too few.
{% endif %}
create or replace temp table step_warm as
with first_donors as (
    select pool_id, min(position, {{ step.depth }}) as positions
    from step_line
    where {{ "not is_recipient" if step.warm else "false" }}
    group by pool_id
)
select pool_id, place, positions[1 + place{{ " % len(positions)" if not step.has_cold }}] as position
from first_donors
cross join range({{ step.depth }}) as places (place)
