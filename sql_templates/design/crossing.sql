{% import "design/macros.sql" as sample %}
{# How many groups there are, and how many of them have members in several clusters. #}
select count(*), count_if(clusters > 1)
from (
    select count(distinct psu) as clusters
    from (select row({% for key in keys %}{{ key.sql }}, {% endfor %}1) as key, {{ own.position }} as position from {{ sample.units(run) }})
    inner join design_units using (position)
    group by key
)
