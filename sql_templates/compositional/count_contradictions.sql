{# The rows that contradict the rule by their reports, those that do after an imputation, and how many have a total that
   require kept from being deduced. #}
select
{% for test in ("not ", "") %}
    (
        select (count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }})
        from {{ copy.work_rows(turn) }}
        where {{ rule.sql("contradicts") }} and {{ test }}{{ is_imputed }} and {{ own.row }} <= {{ turn.workspace.rows }}
    ),
{% endfor %}
    {{ "(select count(*) from %s where %s)" % (copy.work_rows(turn), rule.sql("lacks_only_total")) if rule.total and rule.require else 0 }}
