create or replace temp table sqlimpute_data as
select * exclude ({{ position | identifier }}) from sqlimpute_stream
