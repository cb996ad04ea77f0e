{# The patterns of missing members that are left, from the fewest missing, each as its members' positions. #}
with patterns as (
    select distinct [{% for member in rule.members %}{{ member.when.lacking }}, {% endfor %}] as lacking
    from {{ frame.rows }}
    where {{ rule.is_open }} and not {{ rule.sql("overshoots") }}{{ " and not " ~ rule.total.when.lacking if rule.total }}
)
select list_filter(range({{ rule.members | length }}), lambda place: lacking[place + 1]) as missing
from patterns
where len(missing) > 0
order by len(missing), lacking
