{# `staged` has the positions of the part's rows in the whole input. Parts from folders have none, and follow each other. #}
create or replace temp table work_places as
with result as (
    select place, row_number() over () as line from {{ catalog }}.places
)
{% if staged %}
select position, line
from result
inner join (select position, row_number() over () - 1 as place from {{ staged }}.sqlimpute_positions) using (place)
order by line;
{% else %}
select cast({{ number }} as bigint) as position, line from result;
{% endif %}
{% for table in tables %}
{{ "create temp table work_gathered_%s as" % table if number == 1 else "insert into work_gathered_" ~ table }}
select stored.*, work_places.position as {{ own.position }}, work_places.line as {{ own.row }}
from {{ catalog }}.{{ table }} as stored
positional join work_places;
{% endfor %}
{% for name in reports %}
create temp table report_{{ name }}_{{ number }} as
select {{ part | string | literal }} as part, * from {{ catalog }}.report_{{ name }};
{% endfor %}
