select [{% for column in columns %}count(distinct {{ column.sql }}), {% endfor %}] from work_rows
