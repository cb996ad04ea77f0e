-- {{ title }}: the rows behind each unit, with what their weights are made of.{{ " A group has its members' mean." if frame.members }}
create or replace temp view step_weights as
with weighed as (
    select
        {{ own.row }} as row_id, {{ own.position }} as position, {{ run.scope.weight.sql if run.scope.weight else 1 }} as base,
        {{ own.prefix }}fraction as fraction, {{ own.prefix }}list_id as list_id
    from work_rows
)
{% if frame.members %}
select weighed.* replace (first_id as row_id), 1 / count(distinct position) over (partition by first_id) as amount
from weighed
inner join {{ frame.members.view }} using (row_id)
{% else %}
select *, 1 as amount from weighed
{% endif %}
