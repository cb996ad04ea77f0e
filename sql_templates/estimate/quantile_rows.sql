{% import "estimate/macros.sql" as estimate %}
{# Woodruff: the share of the rows at or below each quantile in estimate_cuts. #}
create or replace temp view estimate_rows as
select {{ estimate.row("number", "value_0 <= cut", 1, feature="cut_id") }}
from estimate_units
inner join estimate_cuts using (group_id, imputation_id);

create or replace temp view estimate_features as
select {{ estimate.feature("cut_id", "value_0 <= cut") }}
from estimate_units
inner join estimate_cuts using (imputation_id)
