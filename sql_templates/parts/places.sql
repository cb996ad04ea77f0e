{# Where each row of the result stood among its part's, from 0. #}
create table {{ catalog }}.places as
select * from ({% include "result/positions.sql" %}) as found (place)
