{# A row that a fractional step added gets a number past all others. #}
insert into work_done by name
select * exclude ({{ ([own.prefix ~ "whole_row"] + added) | join(", ") }})
    replace (if({{ own.row }} > {{ frame.last_row }}, {{ own.row }} + {{ number * 2 ** 32 }}, {{ own.prefix }}whole_row) as {{ own.row }})
from work_rows;

drop table work_rows;

truncate work_gaps
