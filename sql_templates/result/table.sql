-- The result.
create or replace temp table sqlimpute_result as
select * from sqlimpute_rows
