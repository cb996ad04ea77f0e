create temp table work_rows as from work_done order by {{ frame.keys }};

drop table work_done;

drop table work_whole
