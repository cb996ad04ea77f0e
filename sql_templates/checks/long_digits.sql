{# Whether a reported value has more digits than a double. #}
select exists (from {{ frame.rows }} where {{ column.state }} = 'reported' and {{ exact.digits(column.sql) }} > 15)
