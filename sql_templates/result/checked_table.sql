{# Some programs go on after an error. #}
-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if({% for table in tables %}getvariable('{{ table }}_is_same'){{ " and " if not loop.last }}{% endfor %}, true, error('No result: see the first error.'))
