create temp view report_ids as
select {{ sql.row_id(scope.ids, scope.own, "work_rows") }} as recipient
from work_rows
{% if repeats_rows %}
group by all
order by all
{% endif %}
