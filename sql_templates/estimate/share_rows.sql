{% import "estimate/macros.sql" as estimate %}
create or replace temp view estimate_rows as
select {{ estimate.row("number", "cast(value_0 as varchar) = level", 1, feature="number") }}
from estimate_units
cross join {{ sql.records(levels, "levels") }};

create or replace temp view estimate_features as
select {{ estimate.feature("feature", "top") }} from estimate_rows
