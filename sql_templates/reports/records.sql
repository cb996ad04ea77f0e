create temp table {{ table }} as
select *
from (
    values
{% for record in records %}
        ({{ sql.listed(record.values()) }}){{ "," if not loop.last }}
{% endfor %}
) as records ({{ records[0] | map("identifier") | join(", ") }})
