select {{ own.position }} - 1 from work_gathered_rows order by {{ "implicate, " if has_implicates }}{{ own.position }}, {{ own.row }}
