{# By reason, in the first imputation that has any: the imputation, how many rows, and some ids. #}
select unsettled.reason, unsettled.imputation_id, count(*), {{ sql.some_ids(run, examples) }}
from (select distinct * from step_unsettled) as unsettled (imputation_id, row_id, reason)
inner join (select {% for id in ids %}{{ id.sql }}, {% endfor %}{{ own.row }}, {{ own.position }} from {{ frame.first_rows }}) as frame
    on frame.{{ own.row }} = unsettled.row_id
group by unsettled.reason, unsettled.imputation_id
qualify unsettled.imputation_id = min(unsettled.imputation_id) over (partition by unsettled.reason)
order by 1
