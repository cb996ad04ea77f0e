{# For each column and repeat, the rows whose value is hidden. Repeat 0 lists all that could be. #}
create temp table work_holes as
{% for column in columns %}
(
    with reported as (
        select
            {{ own.position }} as position, min({{ own.row }}) as row_id, bool_or({{ where.sql if where else "true" }}) as is_picked
        from work_rows
        where {{ column.state }} = 'reported' and {{ column.sql }} is not null
        group by {{ own.position }}
    ),
    repeated as (
        select *, {{ sql.row_key(turn, "hide " ~ column.name | lower) }}, unnest(range(1, {{ repeats + 1 }})) as repeat
        from reported
        where is_picked
    )
    select {{ loop.index }} as column_number, 0 as repeat, position from reported
    union all
    select {{ loop.index }}, repeat, position
    from (select *, {{ sql.pair_draw("repeat") }} as luck from repeated)
{% if mask %}
    qualify row_number() over (partition by repeat order by luck, row_id)
        <= {{ mask | int if mask >= 1 else "greatest(1, round(%s * count(*) over (partition by repeat)))" % mask | literal }}
{% endif %}
)
{{ "union all" if not loop.last }}
{% endfor %}
