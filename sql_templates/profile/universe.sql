select
    count(*) filter ({{ universe }}),
    count(*) filter (({{ universe }}) and {{ column.sql }} is null),
    count(*) filter (({{ universe }}) is false and {{ column.sql }} is not null),
    count(*) filter (({{ universe }}) is null and {{ column.sql }} is not null)
from work_cleaned
