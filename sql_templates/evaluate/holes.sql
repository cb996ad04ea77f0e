{# For each column and repeat, the rows whose value is hidden. Repeat 0 lists all that could be.
   A column that is imputed `per` group is hidden in whole groups, or a member would just get its value back. #}
create temp table work_holes as
{% for column in columns %}
(
    with members as (
        select
            {{ own.position }} as position,
            min({{ own.row }}) over (partition by {{ per[column] | map(attribute="sql") | join(", ") or own.position }}) as row_id,
            {{ where.sql if where else "true" }} as is_picked
        from work_rows
        where {{ column.state }} = 'reported' and {{ column.sql }} is not null
    ),
    reported as (
        select row_id, bool_or(is_picked) as is_picked from members group by row_id
    ),
    positions as (
        select distinct row_id, position from members
    ),
    repeated as (
        select *, {{ sql.row_key(run, "hide " ~ column.name | lower) }}, unnest(range(1, {{ repeats + 1 }})) as repeat
        from reported
        where is_picked
    )
    select {{ loop.index }} as column_number, 0 as repeat, position from positions
    union all
    select {{ loop.index }}, repeat, position
    from (
        select row_id, repeat
        from (select *, {{ sql.pair_draw("repeat") }} as luck from repeated)
{% if mask %}
        qualify row_number() over (partition by repeat order by luck, row_id)
            <= {{ mask | int if mask >= 1 else "greatest(1, round(%s * count(*) over (partition by repeat)))" % mask | literal }}
{% endif %}
    )
    inner join positions using (row_id)
)
{{ "union all" if not loop.last }}
{% endfor %}
