-- Run the view once: a second run could give its rows in another order.
create or replace temp table {{ table }} as
select * from {{ source }}
