{% if is_first %}
-- Keep these implicates.
drop table if exists temp.main.work_stack;

alter table work_rows rename to work_stack
{%- else %}
-- Add these implicates to the earlier ones.
insert into work_stack by name
select * from work_rows
{%- endif %}
{% if is_last %};

drop table work_rows;

alter table work_stack rename to work_rows
{% endif %}
