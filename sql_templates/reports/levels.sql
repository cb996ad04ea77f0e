select [{% for column in columns %}count(distinct {{ column.sql }}) filter (not {{ column.when.skipped }}), {% endfor %}] from work_rows
