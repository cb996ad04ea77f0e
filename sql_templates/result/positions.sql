select {{ own.position }} - 1 from work_rows order by {{ own.prefix ~ "implicate, " if workspace.implicates > 1 }}{{ own.position }}
