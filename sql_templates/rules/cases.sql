{% import "rules/macros.sql" as rule %}
{% set names = range(values | length) | map("string") | list %}
-- {{ title }}: the rows to reason about, under {{ block.rules | map(attribute="name") | join(", ") | comment }}.
create or replace temp table step_cases as
with read as (
    select
{% for value in values %}
        {{ value }} as {{ own.prefix }}x{{ loop.index0 }}, -- Variable {{ loop.index0 }}: {{ (block.variables[loop.index0].column.name if block.variables[loop.index0].column else "a skip") | comment }}
{% endfor %}
        {{ rule.mask(filled, block.mask_type) if filled | select("!=", "(false)") | list else "0::" ~ block.mask_type }} as {{ own.prefix }}imputed,
        {{ rule.mask(skipped, block.mask_type) if skipped | select("!=", "false") | list else "0::" ~ block.mask_type }} as {{ own.prefix }}skipped,
{% for name, value in carried.items() %}
        {{ value }} as {{ own.prefix }}{{ name }},
{% endfor %}
        {{ frame.imputation_number }} as {{ own.prefix }}imputation_id, {{ own.row }}
    from {{ frame.rows }}
    where {{ where }}
)
select
    row_number() over () as case_id, {{ own.prefix }}imputation_id as imputation_id, {{ own.row }} as row_id,
    [{% for name in names %}coalesce({{ own.prefix }}x{{ name }}::double, 0){{ ", " if not loop.last }}{% endfor %}] as amounts,
{% if long %}
    -- Where doubles could hide the last digit, the whole numbers and decimals also in units of 1e-{{ long.decimals }}.
    if(
        {{ rule.size(long) }} >= {{ long.start | literal }},
        [{% for type in long.types %}{{ "coalesce(%s, 0)" % exact.units(own.prefix ~ "x" ~ loop.index0, type, long.decimals) if type else 0 }}{{ ", " if not loop.last }}{% endfor %}],
        null
    ) as units,
{% endif %}
    -- By how much each may be off.
    [{% for name in names %}coalesce({{ tolerances[loop.index0] | literal }} * abs({{ own.prefix }}x{{ name }}::double), 0){{ ", " if not loop.last }}{% endfor %}]::double[] as margins,
    -- Sets of variables have a bit for each.
    ({% for name in names %}if({{ own.prefix }}x{{ name }} is null, {{ 2 ** loop.index0 }}, 0)::{{ block.mask_type }}{{ " | " if not loop.last }}{% endfor %}) as unknown,
{% for name in carried %}
    {{ own.prefix }}{{ name }} as {{ name }},
{% endfor %}
    {{ own.prefix }}imputed as imputed, {{ own.prefix }}skipped as skipped
from read
