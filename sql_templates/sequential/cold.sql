-- {{ title }}: a recipient that no donor fits takes the cold value, if that does.
insert into step_matches by name
select {{ frame.key("recipient.") }}recipient.row_id, step_rejected.profile_id, 'cold' as how{% for column in cold %}, cold_{{ loop.index }} as value_{{ loop.index }}{% endfor +%}
from step_rejected
inner join step_roles as recipient on {{ frame.joins("recipient", "step_rejected") }}
where {{ sql.is_unmatched(run, "step_rejected") }}{% for column in cold %} and cold_{{ loop.index }} is not null{% endfor %} and {{ fits }}
