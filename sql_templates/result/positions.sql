{% if has_original %}
(select {{ own.position }} - 1 from work_rows where {{ own.imputation }} = 1 order by {{ own.position }})
union all
{% endif %}
(select {{ own.position }} - 1 from work_rows order by {{ own.imputation ~ ", " if workspace.implicates > 1 }}{{ own.position }})
