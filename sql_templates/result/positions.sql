select {{ own.position }} - 1 from work_rows order by 1
