-- The weight.
alter table work_rows add column {{ own.unit_weight }} double;

update work_rows
set {{ own.unit_weight }} = cast({{ sql.without_nan(weight.sql, weight.type) }} as double);

update work_rows
set {{ own.weight }} = {{ own.unit_weight }}
