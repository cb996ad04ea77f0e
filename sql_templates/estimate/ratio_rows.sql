{% import "estimate/macros.sql" as estimate %}
create or replace temp view estimate_rows as
select {{ estimate.row(0, "value_0", "value_1" if has_bottom else 1, top_slope=1 - shifted, bottom_slope=shifted) }}
from estimate_units;

create or replace temp view estimate_features as
select {{ estimate.feature(0, "value_%d" % shifted) }} from estimate_units
