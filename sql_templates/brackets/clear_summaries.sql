-- A row that ended outside the universe of {{ amount.sql | comment }} has no bracket.
update work_rows
set {% for column in summaries %}{{ column.sql }} = null{{ ", " if not loop.last }}{% endfor +%}
where {{ amount.when.skipped }}
