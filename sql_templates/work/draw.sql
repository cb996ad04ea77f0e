-- A uniform number strictly between 0 and 1, from two keyed rounds of mixing. No two rows get the same one.
create or replace temp macro sqlimpute_draw(row_id, key_1, key_2) as
list_transform(
    [sqlimpute_stir(sqlimpute_stir(xor(cast(row_id as ubigint), key_1), 16, 2146121005), 15, 2221713035)],
    lambda once: (sqlimpute_stir(
        sqlimpute_stir(sqlimpute_stir(xor(once, key_2), 16, 2146121005), 15, 2221713035), 16, 1
    ) + 0.5e0) / 4294967296
)[1]
