{# The first imputation has nothing hidden. #}
create temp table if not exists work_unhidden as
select * from work_rows where {{ own.imputation }} = 1;

create or replace temp table work_tried as
from work_rows
