import sqlimpute


def model(dbt, session):
    result = sqlimpute.impute(dbt.ref("households"), "plan.toml")
    result.write("target/households_imputed.parquet", audit="target/audit", overwrite=True)
    return result.to_arrow()
