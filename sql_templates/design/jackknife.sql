-- The delete-one jackknife: replicate r drops cluster r, and the rest of its stratum makes up the weight.
create or replace temp table design_factors as
select
    psu,
    list_transform(range(1, {{ count + 1 }}), lambda dropped: case
        when dropped = psu then 0
        when dropped >= first_psu and dropped < first_psu + clusters then clusters / (clusters - 1)
        else 1
    end) as factors
from design_clusters
