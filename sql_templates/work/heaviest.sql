select max({{ own.weight }}) from work_rows
