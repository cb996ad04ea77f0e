{# For each column: the groups in which several members have a value, those whose members disagree, and the chance that
   any two rows agree. Hashes stand in for the values, so that columns of all types can be stacked. #}
with cells as materialized (
    select group_id, place, value, count(*) as members
    from (
        unpivot (
            select
                hash({{ key | map(attribute="column.sql") | join(", ") }}) as group_id,
{% for profile in profiles %}
                if(work_cleaned.{{ profile.column.sql }} is null, null, hash(work_cleaned.{{ profile.column.sql }})) as "{{ loop.index0 }}",
{% endfor %}
            from work_cleaned
        ) on columns(* exclude (group_id)) into name place value value
    )
    group by all
),
groups as (
    select place, count_if(members > 1) as compared, count_if(answers > 1) as disagreeing
    from (select place, sum(members) as members, count(*) as answers from cells group by place, group_id)
    group by place
),
chances as (
    select place, sum(pow(members, 2)) / pow(sum(members), 2) as by_chance
    from (select place, sum(members) as members from cells group by place, value)
    group by place
)
select place, compared, disagreeing, by_chance from groups inner join chances using (place)
