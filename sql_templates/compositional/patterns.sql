{# The patterns of missing members that are left, from the fewest missing, each as its members' positions. #}
with patterns as (
    select distinct [{% for member in rule.members %}{{ sql.lacks(member) }}, {% endfor %}] as lacking
    from {{ copy.work_rows(turn) }}
    where {{ rule.sql("applies") }} and not {{ rule.sql("overshoots") }}{{ " and not " ~ sql.lacks(rule.total) if rule.total }}
)
select list_filter(range({{ rule.members | length }}), lambda place: lacking[place + 1]) as missing
from patterns
where len(missing) > 0
order by len(missing), lacking
