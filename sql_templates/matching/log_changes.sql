insert into work_changes (turn, row_id, column_name, state, how, donor_id, cell_id, distance)
with matches as (
    select
        step_matches.* replace (
            {{ sql.original(turn, "donor_id") }} as donor_id,
{% if "is_last_resort" in roles.cell_keys %}
            if(donor.is_last_resort, 'last resort', how) as how
{% else %}
            how as how
{% endif %}
        )
    from step_matches
{% if "is_last_resort" in roles.cell_keys %}
    left join step_roles as donor on donor.row_id = step_matches.donor_id
{% endif %}
)
{% for column in roles.columns %}
select {{ turn.number }}, row_id, {{ column.name | literal }}, 'imputed', how, donor_id, cell_id, distance
from matches
inner join step_values using (row_id)
where step_values.value_{{ loop.index }} is not null
{{ "union all" if not loop.last }}
{% else %}
select {{ turn.number }}, row_id, null, null, 'pair', donor_id, cell_id, distance
from matches
{% endfor %}
