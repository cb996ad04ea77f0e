{## afresh #}
-- Nothing that an earlier script left on this connection may pass for this one's result.
drop table if exists temp.main.sqlimpute_result
{%- for table in tables %};
set variable {{ table }}_is_same = false
{%- endfor %}

{## attach #}
-- The databases of [attach].
{% with is_script = true %}{% include "database/attach" %}{% endwith %}

{## guard #}
{# The digest is the fingerprint that the manifest has. #}
-- Stop unless {{ what | comment }} has the rows, in their order, that this script was made for.
set variable {{ table }}_is_same = (
    select if(count(*) = {{ found.rows }} and coalesce(sum(md5_number_lower(line)), 0) = {{ found.digest | int(base=16) }}, true,
        error({{ (what[0] | upper ~ what[1:] ~ " is not the one that this script was made for. For new data, run the plan again.") | literal }}))
    from (select concat(row_number() over (), unpack(concat('|', strlen(columns(*)::text), ':', columns(*)::text)))
        from {{ table }}) as lines (line)
)

{## checked_table #}
{# Some programs go on after an error. #}
-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if({% for table in tables %}getvariable('{{ table }}_is_same'){{ " and " if not loop.last }}{% endfor %}, true, error('No result: see the first error.'))

{## header #}
-- Made by sqlimpute {{ version }} with seed {{ seed }}.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
{% for table, what in held.items() %}
-- {{ what | comment }} wasn't a file or a stored table: provide it under the name {{ table }}.
{% endfor %}
-- {{ "%*s" % (width, "Line") }}  Contents
{% for line, text in contents %}
-- {{ "%*s" % (width, line) }}  {{ text | comment }}
{% endfor %}
