select count(distinct {{ column.sql }}), count(*) filter ({{ column.sql }} = 1) from sqlimpute_input
