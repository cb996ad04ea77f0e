{% set ids, weight = scope.ids, scope.weight and scope.weight.column %}
-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
select
{% if not scope.is_in_order %}
    row_number() over (order by {{ ids | map(attribute="sql") | join(", ") }}) as {{ own.row }},
{% else %}
    {{ own.position }} as {{ own.row }},{{ " -- its rank by id, since the input is in that order" if ids }}
{% endif %}
    *{{ " exclude (%s)" % unused | map(attribute="sql") | wrapped(8) if unused }}{% for column in cleaned %}{{ " replace (" if loop.first }}
        {{ sql.cleaned(column, "numbered." ~ column.sql) }} as {{ column.sql }}{{ "\n    )" if loop.last else "," }}
{%- endfor %},
{% if kept %}
    columns([{{ kept | map(attribute="name") | map("literal") | wrapped(8) }}]) as '{{ own.prefix }}reported_\0',
{% endif %}
{% for column in columns %}
{% set value = sql.typed(none, column.type) if column.is_derived else "numbered." ~ column.sql %}
{% if column.is_derived and column.is_used %}
    {{ value }} as {{ column.sql }},
{% endif %}
{% if column.is_derived and column.stores_reported %}
    {{ value }} as {{ column.reported }},
{% endif %}
{% if column.has_state %}
    cast('reported' as sqlimpute_state) as {{ column.state }},
{% endif %}
{% if column.may_be_excluded %}
    cast(null as double) as {{ column.outlier }},
{% endif %}
{% if column.has_answer %}
    {{ sql.cleaned(column, value) }} as {{ column.answer }},
{% endif %}
{% endfor %}
    {{ "cast(%s as double)" % sql.cleaned(weight, "numbered." ~ weight.sql) if weight else "1e0" }} as {{ own.weight }}
from (select *, row_number() over () as {{ own.position }} from work_input) as numbered{{ "\norder by " ~ own.row if not scope.is_in_order }};

drop table work_input
