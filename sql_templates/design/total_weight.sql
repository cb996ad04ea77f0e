{% import "design/macros.sql" as sample %}
select sum(cast({{ run.scope.weight.sql if run.scope.weight else 1 }} as double)) from {{ sample.units(run) }}
