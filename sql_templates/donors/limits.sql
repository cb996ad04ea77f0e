{## begin #}
-- {{ title }}: a donor may serve {{ max_uses }}. From here on, the pools hold the
-- recipients that are still waiting and the donors that have room.
{% if is_first %}
create or replace temp table step_accepted (
    {{ "imputation_id integer, " if run.imputations.are_several }}row_id bigint, profile_id bigint, donor_id bigint, how varchar, distance double{% for column in columns %}, value_{{ loop.index }} {{ column.type }}{% endfor +%}
);

{% endif %}
create or replace temp table step_everyone as
select * from step_members;

create or replace temp table step_waiting as
select {{ frame.key() }}row_id from step_everyone where is_recipient;

create or replace temp view step_members as
with used_up as (
    select {{ frame.key() }}donor_id from step_accepted group by {{ frame.key() }}donor_id having count(*) >= {{ max_uses }}
)
select *
from step_everyone
where if(
    is_recipient,
    exists (from step_waiting where {{ frame.joins("step_everyone", "step_waiting") }}),
    not exists (from used_up where {{ frame.joins("step_everyone", "used_up", "donor_id") }})
)

{## accept #}
-- {{ title }}: each donor accepts as many as it has room for; the rest wait.
insert into step_accepted
with uses as (
    select {{ frame.key() }}donor_id, count(*) as uses from step_accepted group by {{ frame.key() }}donor_id
),
queued as (
    select *, {{ queue }} as place, {{ sql.draw(run, "queue") }} as luck from step_matches
)
select {{ frame.key() }}row_id, profile_id, donor_id, how, distance{% for column in columns %}, value_{{ loop.index }}{% endfor +%}
from queued
left join uses using ({{ frame.key() }}donor_id)
qualify donor_id is null or coalesce(uses, 0) + row_number() over (partition by {{ frame.key() }}donor_id order by place, luck) <= {{ max_uses }};

create or replace temp table step_waiting as
select {{ frame.key() }}row_id from step_matches anti join step_accepted using ({{ frame.key() }}row_id)

{## waiting #}
select distinct {{ frame.number() }} from step_waiting

{## lift #}
create or replace temp view step_members as
with unserved as (
    select * from step_everyone anti join step_accepted using ({{ frame.key() }}row_id) where is_recipient
)
select * from unserved
union all
select * from step_everyone where not is_recipient and pool_id in (select pool_id from unserved)

{## refusals #}
insert into step_refusals
select {{ frame.key() }}row_id, {{ key | literal }} from step_matches

{## end #}
-- {{ title }}: the pairs that were accepted.
create or replace temp table step_matches as
select * from step_accepted semi join (from step_everyone where is_recipient) using ({{ frame.key() }}row_id)
