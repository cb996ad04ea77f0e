-- {{ title }}: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
{% for column in roles.columns %}
{% set given = "if(donor." ~ column.state ~ " = 'skipped', null, donor." ~ column.sql ~ ")" if column.universe else "donor." ~ column.sql %}
{% if roles.write_back.has_values %}
{% set given = "coalesce(" ~ sql.without_nan(exact.stored("step_matches.value_%d" % loop.index, column.type), column.type) ~ ", " ~ given ~ ")" %}
{% endif %}
    {{ given if roles.takes_all else "if(recipient.takes_%d, %s, null)" % (loop.index, given) }} as value_{{ loop.index }},
{% endfor %}
    {{ frame.key("step_matches.") }}step_matches.row_id
from step_matches
{% if not roles.takes_all %}
inner join step_roles as recipient on {{ frame.joins("recipient", "step_matches") }}
{% endif %}
{{ sql.matched_donors(run) }}
