-- The levels behind a category's codes.
{% import "tree/macros.sql" as tree %}
select {{ input.name }}_rank, cast(level as varchar) from {{ tree.ranks(request, input) }}
