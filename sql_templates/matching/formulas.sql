-- {{ title }}: {{ what }}.
create or replace temp table step_matches as
select
{% for column in roles.columns %}
    {{ roles.formulas.get(column, "null") }} as value_{{ loop.index }},
{% endfor %}
    step_matches.* replace ({{ how | literal }} as how)
from step_matches
{{ sql.matched_roles(run) }}
