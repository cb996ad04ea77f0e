import sqlimpute


def model(dbt, session):
    with sqlimpute.impute(dbt.ref("households"), "plan.toml") as result:
        result.write("target/households_imputed.parquet", audit="target/audit", overwrite=True)
        imputed = result.to_arrow()
    return imputed
