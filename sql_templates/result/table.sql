create or replace temp table sqlimpute_result as from sqlimpute_rows
