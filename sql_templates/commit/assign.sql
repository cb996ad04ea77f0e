-- {{ title }}: describe the values that stay as they are.
update {{ frame.table }}
set {% for column, value in values.items() %}{{ column.sql }} = {{ value }}{{ ", " if not loop.last }}{% endfor +%}
{{ frame.where(where) }}
