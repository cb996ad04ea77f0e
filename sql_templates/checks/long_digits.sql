{# Whether a reported value has more digits than a double. #}
select exists (from {{ copy.work_rows(turn) }} where {{ column.state }} = 'reported' and {{ exact.digits(column.sql) }} > 15)
