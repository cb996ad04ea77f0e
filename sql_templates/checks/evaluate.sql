select count(distinct {{ expression.sql }}) from work_rows
