{# The rows that contradict the rule by their reports, those that do after an imputation, and how many have a total that
   require kept from being deduced. #}
select
{% for test in ("not ", "") %}
    (
        select (count(*), {{ sql.some_ids(run, examples) }})
        from {{ frame.rows }} as frame
        where {{ rule.sql("contradicts") }} and {{ test }}{{ is_imputed }} and {{ frame.is_input }}
    ),
{% endfor %}
    {{ "(select count(*) from %s where %s)" % (frame.rows, rule.sql("lacks_only_total")) if rule.total and rule.require else 0 }}
