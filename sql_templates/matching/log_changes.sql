{% set has_last_resort = roles.classes.imputed_in_strict %}
insert into work_changes (step_run, imputation_id, row_id, column_name, state, how, donor_id, profile_id, distance)
with matches as (
{% if has_last_resort or run.resamples %}
    select
        step_matches.* replace (
            donor.{{ sql.original(run) }} as donor_id,
            {{ "if(donor.is_last_resort, 'last resort', how)" if has_last_resort else "how" }} as how
        )
    from step_matches
    left join step_roles as donor on {{ frame.joins("donor", "step_matches", "donor_id") }}
{% else %}
    select * from step_matches
{% endif %}
)
{% for column in roles.columns %}
select {{ run.number }}, {{ frame.number() }}, row_id, {{ column.name | literal }}, 'imputed', how, donor_id, profile_id, distance
from matches
{% if not roles.copies_plainly %}
inner join step_values using ({{ frame.key() }}row_id)
where step_values.value_{{ loop.index }} is not null
{% endif %}
{{ "union all" if not loop.last }}
{% else %}
select {{ run.number }}, {{ frame.number() }}, row_id, null, null, 'pair', donor_id, profile_id, distance
from matches
{% endfor %}
