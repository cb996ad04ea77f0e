select [{% for column in columns %}count(distinct {{ column.sql }}) filter (not {{ sql.is_skipped(column) }}), {% endfor %}] from work_rows
