{% set p, workspace = own.prefix, run.workspace %}
{% macro seen(value) -%}
{{ "cast(%s as varchar)" % value if not column.is_number else "epoch(%s) / 86400" % value if column.type is temporal_type else "cast(%s as double)" % value }}
{%- endmacro %}
{# A hidden value with each value imputed for it, which counts by its fraction or as one of the implicates. #}
create or replace temp table work_pairs as
select
    {{ seen("work_truth.actual_%d" % number) }} as actual,
    work_truth.actual_{{ number }} as place,
    if({{ column.state }} in ('outside', 'skipped'), null, {{ seen("work_rows." ~ column.sql) }}) as imputed,
    {{ p ~ "fraction" if workspace.is_fractional else 1 / workspace.implicates }} as part,
    work_holes.repeat,
    work_truth.weight,
    work_truth.position
from work_holes
inner join {{ sql.records(repeats, "repeats") }} using (repeat)
inner join work_truth using (position)
inner join work_rows on work_rows.{{ own.position }} = work_truth.position{{ " and work_rows.%s = repeats.imputation_id" % own.imputation if repeats | length > 1 }}
where work_holes.column_number = {{ number }};

create or replace temp table work_reported_weight as
select fsum(weight) as weight from work_holes inner join work_truth using (position) where column_number = {{ number }} and repeat = 0
