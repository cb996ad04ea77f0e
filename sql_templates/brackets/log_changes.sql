{% import "brackets/macros.sql" as bracket %}
insert into work_changes (turn, copy_id, row_id, column_name, state, how, donor_id, cell_id, distance, donor_column)
{% for person in people %}
select
    {{ turn.number }},
    {{ copy.number(turn) }},
    step_amounts.row_id,
    {{ person.amount.name | literal }},
    {{ bracket.state("how_%d" % loop.index) }},
    coalesce(how_{{ loop.index }}, 'out of range'),
    {{ "if(donor.has_row, donor.row_id, donor.home)" if step.spouse else "outcome.donor_id" }},
    outcome.cell_id,
    outcome.distance,
    if(donor.person <> {{ loop.index }}, [{{ sql.listed(people | map(attribute="amount.name")) }}][donor.person], null)
from step_amounts
inner join step_outcomes as outcome on outcome.row_id = step_amounts.person_{{ loop.index }}
left join step_outcomes as donor on donor.row_id = outcome.donor_id
where how_{{ loop.index }} is not null or value_{{ loop.index }} is null
{{ "union all" if not loop.last }}
{% endfor %}
