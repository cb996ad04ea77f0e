select count(distinct {{ column.sql }}) from work_rows
