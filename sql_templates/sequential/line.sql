{% set keys = "run_" ~ order | length ~ ", " if step.serpentine else sql.sorted_by(order) %}
-- {{ title }}: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
{% if step.serpentine %}
{% for key in order %}
{{ "with " if loop.first }}run_{{ loop.index }} as (
{% if loop.first %}
    select *, dense_rank() over (partition by pool_id order by {{ key.name }}{{ " desc" if key.is_descending }}) as run_1
    from step_members
{% else %}
    -- Serpentine: {{ key.expression.text | comment }} runs backward in every second run of the keys before it.
    select
        *,
        dense_rank() over (
            partition by pool_id
            order by
                run_{{ loop.index0 }},
                if(run_{{ loop.index0 }} % 2 = 1, {{ key.name }}, null){{ " desc" if key.is_descending }},
                {{ key.name }}{{ " desc" if not key.is_descending }} nulls first
        ) as run_{{ loop.index }}
    from run_{{ loop.index0 }}
{% endif %}
){{ "," if not loop.last }}
{% endfor %}
{% endif %}
select pool_id, profile_id, {{ frame.key() }}row_id, {{ "original_id, " if run.resamples }}is_recipient{% for column in cold %}, cold_{{ loop.index }}{% endfor %} from {{ "run_" ~ order | length if step.serpentine else "step_members" }}
{% if frame.is_from_donor_file %}
-- Where the order ties, the recipients are spread evenly among the donor file's rows.
{% set tied = "partition by pool_id, %sis_recipient" % keys | replace(" desc", "") %}
{% set keys = keys ~ "(row_number() over (%s order by %s, row_id) - 0.5) / count(*) over (%s), " % (tied, sql.original(run), tied) %}
{% endif %}
order by pool_id, {{ keys }}{{ "original_id, " if run.resamples }}row_id
