create temp table work_rows as
select * replace (dense_rank() over (order by {{ own.row }}) as {{ own.row }}), {{ own.row }} as {{ own.prefix }}whole_row
from work_whole
where {{ own.position }} in (select position from work_parts where part = {{ number }})
order by {{ frame.keys }};

select count(*) from work_parts where part = {{ number }}
