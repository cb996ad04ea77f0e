{% import "estimate/macros.sql" as estimate %}
{# A row bears on its own group's rate, and through the median on that of every group. #}
create or replace temp view estimate_rows as
select {{ estimate.row(0, "(cast(value_0 < line as double) - rate) / weight", feature=0, top_slope="1 / weight") }}
from estimate_units
inner join estimate_rates using (imputation_id)
where group_id = rated_group and pull is not null
union all
select {{ estimate.row(0, "pull * (half - cast(value_0 <= median as double))", feature=1, top_slope="-pull", group="rated_group") }}
from estimate_units
inner join estimate_rates using (imputation_id)
where pull is not null;

create or replace temp view estimate_features as
select {{ estimate.feature("number", "if(number = 0, value_0 < line, value_0 <= median)") }}
from estimate_units
inner join estimate_cuts using (imputation_id)
cross join range(2) as features (number)
