{# The parts of a partition add theirs to the first one's. #}
{% set table = "work_pools_%d" % run.first_of_step.number %}
create temp table if not exists {{ table }} (pool_id bigint, position bigint, is_recipient boolean);

insert into {{ table }}
select distinct step_members.pool_id + {{ run.number * 2 ** 32 }}, frame.{{ own.position }}, step_members.is_recipient
from step_members
inner join {{ frame.table }} as frame on {{ frame.finds("frame", "step_members") }}
