{## start #}
-- Each implicate starts from these rows.
drop table if exists temp.main.work_start;

alter table work_rows rename to work_start

{## batch #}
{% set first, last = batch.numbers[0], batch.numbers[-1] %}
{% if batch.are_several %}
-- Implicates {{ first }} to {{ last }} are imputed together. Each has a copy of the rows, and no class mixes two copies.
create or replace temp table work_rows as
select work_start.*, cast(imputations.number as integer) as {{ own.imputation }}
from work_start
cross join range({{ first }}, {{ last + 1 }}) as imputations (number)
order by imputations.number, {{ own.row }}
{%- else %}
-- The rows of implicate {{ first }}.
create or replace temp table work_rows as
select *, {{ first }} as {{ own.imputation }} from work_start
{%- endif %}
{% if is_last %};

drop table work_start
{% endif %}

{## stack #}
{% if is_first %}
-- Keep these implicates.
drop table if exists temp.main.work_stack;

alter table work_rows rename to work_stack
{%- else %}
-- Add these implicates to the earlier ones.
insert into work_stack by name
select * from work_rows
{%- endif %}
{% if is_last %};

drop table work_rows;

alter table work_stack rename to work_rows
{% endif %}

{## forget_gaps #}
truncate work_gaps

{## rows #}
{% import "engine/result/macros" as result %}
{% import "engine/original/macros" as original %}
{% set written = workspace.scope.columns | selectattr("is_written") | list %}
{% set helpers = [own.imputation, own.position] %}
{% for column in flagged %}{% set _ = helpers.append(original.is_open(column)) %}{% endfor %}
-- Put the changed columns and their flags beside the untouched ones, implicate after implicate.
{{ result.view(is_text) }}
{% if has_original %}
with work_rows as (
    -- Implicate 0 lacks each value that was imputed, or that follows from one.
    select * replace (
{% for column in written %}
        if({{ original.is_open(column) }}, null, {{ column.sql }}) as {{ column.sql }},
{% if column.has_state %}
        if({{ original.is_open(column) }}, 'edited', {{ column.state }}) as {{ column.state }},
{% endif %}
{% if column in workspace.traced %}
        null as {{ column.donor }},
{% endif %}
{% endfor %}
        0 as {{ own.imputation }}
    )
    from work_original
    union all by name
    select * from work_rows
),
{% endif %}
{{ "with " if not has_original }}completed as (
{{ result.completed(workspace, suffix, is_text, helpers) }}
)
select * exclude ({{ helpers | join(", ") }})
{%- for column in flagged %}{{ " replace (" if loop.first }}
    if({{ original.is_open(column) }}, tinyint '3', {{ (column.name ~ suffix) | identifier }}) as {{ (column.name ~ suffix) | identifier }}{{ "\n)" if loop.last else "," }}
{%- endfor %}, {{ own.imputation }} as implicate
from completed
order by {{ own.imputation }}, {{ own.position }}
