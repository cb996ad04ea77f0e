{% import "design/macros.sql" as sample %}
{# How many groups there are, and how many of them have members in several clusters. #}
select count(*), count_if(clusters > 1)
from (
    select count(distinct design_units.psu) as clusters
    from {{ sample.units(turn) }}
    inner join design_units on design_units.position = work_rows.{{ own.position }}
    group by {% for column in columns %}work_rows.{{ column.sql }}{{ ", " if not loop.last }}{% endfor +%}
)
