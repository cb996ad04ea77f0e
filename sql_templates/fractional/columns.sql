-- From here on a unit may have several rows. Each has an index, a fraction of the unit's weight,
-- and a list of its fractions in the replicates.
alter table work_rows add column {{ own.prefix }}index integer default 0;
alter table work_rows add column {{ own.prefix }}fraction double default 1;
alter table work_rows add column {{ own.prefix }}factors double[]
