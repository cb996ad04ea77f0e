create or replace temp view {{ "sqlimpute_text_rows" if is_text else "sqlimpute_rows" }} as
select * exclude ({{ own.position }}, {{ own.row }})
from work_gathered_{{ "text" if is_text else "rows" }}
order by {{ "implicate, " if has_implicates }}{{ own.position }}, {{ own.row }}
