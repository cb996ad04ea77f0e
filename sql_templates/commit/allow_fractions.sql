-- {{ title }}: from here on a unit may have several rows. Each has an index and a fraction of the unit's weight.
alter table work_rows add column {{ own.prefix }}index integer default 0;
alter table work_rows add column {{ own.prefix }}fraction double default 1;

-- {{ title }}: rows with the same fractions in the replicates share a list of them. A whole unit has none.
alter table work_rows add column {{ own.prefix }}list_id bigint;
create or replace temp table work_lists (list_id bigint, factors double[])
