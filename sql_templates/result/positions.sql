select {{ own.position }} - 1 from work_rows order by {{ own.copy ~ ", " if workspace.implicates > 1 }}{{ own.position }}
