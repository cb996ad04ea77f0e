select
    count(*) filter ({{ universe }}),
    count(*) filter (({{ universe }}) and {{ column.sql }} is null),
    count(*) filter (({{ universe }}) is not true and {{ column.sql }} is not null)
from work_cleaned
