-- {{ title }}: the amounts that change, and where each comes from. One that is out of range goes, even if nothing replaces it.
create or replace temp table step_values as
select
{% for person in people %}
{% set n, amount = loop.index, person.amount %}
    step_amounts.how_{{ n }} is not null or t_{{ n }} is not null and step_amounts.value_{{ n }} is null and has_amount_{{ n }} as changes_{{ n }},
    coalesce(cast(copied_{{ n }} as {{ amount.type }}), {{ exact.stored("step_amounts.value_%d" % n, amount.type) }}) as value_{{ n }},
    if(coalesce(step_amounts.how_{{ n }} in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_{{ n }},
    coalesce(step_amounts.how_{{ n }}, 'out of range') as how_{{ n }},
    s_{{ n }}, d_{{ n }}, e_{{ n }}, t_{{ n }}, profile_id_{{ n }}, distance_{{ n }},
{% if step.spouse %}
    if(donor_{{ n }}.has_row, donor_{{ n }}.row_id, donor_{{ n }}.home) as donor_id_{{ n }},
    if(donor_{{ n }}.person <> {{ n }}, [{{ sql.listed(people | map(attribute="amount.name")) }}][donor_{{ n }}.person], null) as donor_column_{{ n }},
{% else %}
    donor_id_1, null as donor_column_1,
{% endif %}
{% endfor %}
    step_amounts.row_id
from step_amounts
{% for person in people if step.spouse %}
left join step_outcomes as donor_{{ loop.index }} on donor_{{ loop.index }}.row_id = step_amounts.donor_id_{{ loop.index }}
{% endfor %}
