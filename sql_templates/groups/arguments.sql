-- {{ title }}: a group's values must suit each of its members, who differ in these.
create or replace temp table step_member_values as
with read as (
    select
        { {%- for argument in arguments %}{{ argument.name }}: {{ argument.sql }}, {% endfor -%} } as member,
        {{ frame.as_key }}{{ own.row }} as row_id
    from {{ members.frame.rows }}
)
select {{ frame.number() }} as imputation_id, first_id, list(distinct member) as members
from read
inner join {{ members.view }} using ({{ frame.key() }}row_id)
group by {{ frame.key() }}first_id
