-- {{ title }}: uncover the skipped values of {{ column.sql | comment }}, so that none escapes the edit if its gate reopens.
update work_rows
set
    {{ column.sql }} = {{ sql.answer(column) }},
    {{ column.state }} = {{ sql.answer_state(column) }}
where {{ column.state }} = 'skipped'
