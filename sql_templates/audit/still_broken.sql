select count(*) over (), rule, id from report_broken where "when" = 'after' limit {{ most }}
