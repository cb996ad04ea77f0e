-- {{ title }}: {{ what }}.
create or replace temp table step_matches as
select
{% for column in roles.columns %}
    {{ roles.formulas[column] }} as value_{{ loop.index }},
{% endfor %}
    step_matches.* replace ({{ how | literal }} as how)
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
inner join step_roles as donor on donor.row_id = step_matches.donor_id
