{{ "create or replace temp table %s as" % table if is_first else "insert into %s" % table }}
select * from sqlimpute_chunk
