-- {{ title }}: a donor may serve {{ max_uses }}. From here on, the pools hold the
-- recipients that are still waiting and the donors that have room.
{% if is_first %}
create or replace temp table step_accepted (
    row_id bigint, profile_id bigint, donor_id bigint, how varchar, distance double{% for column in columns %}, value_{{ loop.index }} {{ column.type }}{% endfor +%}
);

{% endif %}
create or replace temp table step_everyone as
select * from step_members;

create or replace temp table step_waiting as
select row_id from step_everyone where is_recipient;

create or replace temp view step_members as
select *
from step_everyone
where if(
    is_recipient,
    row_id in (select row_id from step_waiting),
    row_id not in (select donor_id from step_accepted where donor_id is not null group by donor_id having count(*) >= {{ max_uses }})
)
