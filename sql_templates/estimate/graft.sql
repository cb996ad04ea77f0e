{# Each imputation becomes the one with nothing hidden, but for the rows whose hidden values were imputed, and those that an
   edit groups with them. So the imputations differ by the errors of those values alone.

   Returns how many rows had values hidden, and how many of those were left without one. #}
create or replace temp table estimate_hidden as
select imputation_id, position, is_filled
from (select distinct imputation_id, position from work_holes inner join {{ sql.records(repeats, "repeats") }} using (repeat) where trial = {{ trial }})
inner join (
    select
        {{ own.imputation }} as imputation_id, {{ own.position }} as position,
        true{% for column in imputed %} and ({{ column.sql }} is not null or {{ column.when.skipped }}){% endfor %} as is_filled
    from work_tried
) using (imputation_id, position);

create or replace temp table work_rows as
with hidden as (
    select
        {{ own.imputation }}, {{ own.position }},
        ({{ own.imputation }}, {{ own.position }}) in (select (imputation_id, position) from estimate_hidden where is_filled) as is_hidden,
{% for keys in groupings %}
        row({{ keys | map(attribute="sql") | join(", ") }}) as key_{{ loop.index }},
{% endfor %}
    from work_tried
),
marked as (
    select
        {{ own.imputation }}, {{ own.position }},
        is_hidden{% for keys in groupings %} or bool_or(is_hidden) over (partition by {{ own.imputation }}, key_{{ loop.index }}){% endfor %} as is_taken
    from hidden
)
select work_tried.* from work_tried semi join (from marked where is_taken) using ({{ own.imputation }}, {{ own.position }})
union all by name
select work_unhidden.* replace (marked.{{ own.imputation }} as {{ own.imputation }})
from work_unhidden
inner join marked on marked.{{ own.position }} = work_unhidden.{{ own.position }}
where not marked.is_taken;

select count(*), count(*) filter (not is_filled) from estimate_hidden
