{% import "design/macros.sql" as sample %}
select sum(cast({{ turn.scope.weight.sql if turn.scope.weight else 1 }} as double)) from {{ sample.units(turn) }}
