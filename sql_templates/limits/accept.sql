-- {{ title }}: each donor accepts as many as it has room for; the rest wait.
insert into step_accepted
with uses as (
    select donor_id, count(*) as uses from step_accepted group by donor_id
),
queued as (
    select *, {{ queue }} as place, {{ sql.draw(run, "queue") }} as luck from step_matches
)
select row_id, profile_id, donor_id, how, distance{% for column in columns %}, value_{{ loop.index }}{% endfor +%}
from queued
left join uses using (donor_id)
qualify donor_id is null or coalesce(uses, 0) + row_number() over (partition by donor_id order by place, luck) <= {{ max_uses }};

create or replace temp table step_waiting as
select row_id from step_matches where row_id not in (select row_id from step_accepted)
