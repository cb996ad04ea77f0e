{% import "estimate/macros.sql" as estimate %}
{# A row's influence on a coefficient. estimate_influence has the fit b, and the coefficient's line a of the inverse information. #}
{% set slope = estimate.combined("a", count) %}
create or replace temp view estimate_rows as
select {{ estimate.row("number", "%s * (y - %s)" % (slope, estimate.fitted(count, is_logistic)), top_slope=slope) }}
from estimate_terms
inner join estimate_influence using (group_id, imputation_id);

create or replace temp view estimate_features as
select {{ estimate.feature(0, "y") }} from estimate_terms
