create {{ "or replace " if not is_new }}table {{ table }} as
select * from {{ rows }}
