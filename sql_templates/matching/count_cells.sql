{# A cell is the donors, or the recipients, that agree on all keys. #}
{% set cell_keys = classes.cell_keys | join(", ") %}
    select
        {{ (turn.draws.round - 1) * 10 ** 10 ~ " + " if turn.draws.round > 1 }}cast(row_number() over (order by {{ cell_keys }}) as integer) as cell_id,
        {{ cell_keys }},
        {{ "if(role = 'donor', count(distinct unit), count(*))" if turn.workspace.is_fractional else "count(*)" }} as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by {{ cell_keys }}
