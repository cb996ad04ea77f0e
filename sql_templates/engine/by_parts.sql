{## begin #}
{# After parts/keys. #}
create or replace temp table work_parts as
select input.position, part
from (select {% for name in names %}{{ name | identifier }} as key_{{ loop.index }}, {% endfor %}row_number() over () as position from sqlimpute_input) as input
inner join sqlimpute_parts as parts on true{% for name in names %} and input.key_{{ loop.index }} is not distinct from parts.key_{{ loop.index }}{% endfor %};

drop table sqlimpute_parts;

alter table work_rows rename to work_whole;

create or replace temp table work_done as from work_whole limit 0

{## next #}
create temp table work_rows as
select * replace (dense_rank() over (order by {{ own.row }}) as {{ own.row }}), {{ own.row }} as {{ own.prefix }}whole_row
from work_whole
where {{ own.position }} in (select position from work_parts where part = {{ number }})
order by {{ frame.keys }};

select count(*) from work_parts where part = {{ number }}

{## keep #}
{# A row that a fractional step added gets a number past all others. #}
insert into work_done by name
select * exclude ({{ ([own.prefix ~ "whole_row"] + added) | join(", ") }})
    replace (if({{ own.row }} > {{ frame.last_row }}, {{ own.row }} + {{ number * 2 ** 32 }}, {{ own.prefix }}whole_row) as {{ own.row }})
from work_rows;

drop table work_rows;

truncate work_gaps

{## end #}
create temp table work_rows as from work_done order by {{ frame.keys }};

drop table work_done;

drop table work_whole
