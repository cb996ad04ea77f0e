{# The rows that contradict the rule, and how many have a total that require kept from being deduced. #}
select
    count(*),
    {{ sql.example_ids(ids, own, "work_rows", examples) }},
    {{ "(select count(*) from %s where %s)" % (copy.work_rows(turn), rule.sql("lacks_only_total")) if rule.total and rule.require else 0 }}
from {{ copy.work_rows(turn) }}
where {{ rule.sql("contradicts") }} and {{ own.row }} <= {{ turn.workspace.rows }}
