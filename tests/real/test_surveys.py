"""Plans on public survey files, which aren't part of the repository."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.support import SURVEYS, cli, deck, impute, needs_surveys, weighted

pytestmark = needs_surveys


def test_acs_with_allocated_values_blanked_again():
    published = pd.read_parquet(SURVEYS / "acs2011_us_housing_sample.parquet")
    data = published.copy()
    for name, flag in {
        "BLD": "FBLDP",
        "ACR": "FACRP",
        "AGS": "FAGSP",
        "VALP": "FVALP",
        "TAXP": "FTAXP",
    }.items():
        data[name] = data[name].mask(data[flag] == 1)
    result = impute(
        data,
        deck("BLD", universe="TYPE = 1", classes="TEN"),
        deck("ACR", universe="TYPE = 1 and BLD in (1, 2, 3)", classes="BLD"),
        deck(
            "AGS",
            universe="TYPE = 1 and NP > 0 and BLD in (1, 2, 3) and ACR in (2, 3)",
            classes=["BLD = 1", "ACR"],
        ),
        deck(["VALP", "TAXP"], universe="(TEN in (1, 2)) is true", classes="BLD"),
        id="SERIALNO",
        weight="WGTP",
        defaults={"sequential": {"order": ["ST", "PUMA"]}},
    )
    done = result.to_pandas()
    assert (done["BLD_imp"] == 1).sum() == 36
    assert done["AGS"].notna().equals(done["ACR"].isin([2, 3]) & (done["NP"] > 0))
    assert done["VALP"].notna().equals(done["TEN"].isin([1, 2]))
    assert (done["TAXP_imp"] == 1).sum() == 236
    assert result.donors.query("column in ('VALP', 'TAXP')").groupby("recipient")["donor"].nunique().max() == 1


def test_nhanes_with_its_holes_refusals_skips_and_zero_weights():
    result = impute(
        SURVEYS / "nhanes2017_2018.parquet",
        weighted("DMDEDUC2", universe="RIDAGEYR >= 20", classes=["RIDRETH3", "RIAGENDR"]),
        weighted("INDHHIN2", classes=["RIDRETH3", "DMDEDUC2"], min_donors=10),
        weighted(["SMQ020", "SMQ040"], universe="RIDAGEYR >= 18", classes="RIAGENDR"),
        weighted("SMD030", classes="SMQ040"),
        weighted(["BMXWT", "BMXHT", "BMXBMI"], universe="RIDAGEYR >= 2", classes=["RIAGENDR", "RIDAGEYR"]),
        id="SEQN",
        weight="WTMEC2YR",
        columns={
            "DMDEDUC2": {"missing": [7, 9]},
            "INDHHIN2": {"missing": [77, 99]},
            "SMQ020": {"missing": [7, 9]},
            "SMQ040": {"missing": [7, 9], "universe": "SMQ020 = 1"},
            "SMD030": {"missing": [777, 999], "universe": "RIDAGEYR >= 18 and SMQ020 = 1"},
        },
    )
    done = result.to_pandas().set_index("SEQN")
    assert done["INDHHIN2"].between(1, 15).all()
    assert done["DMDEDUC2"].between(1, 5).fillna(False).astype(bool).equals(done["RIDAGEYR"] >= 20)
    assert done["SMD030"].notna().equals((done["SMQ020"] == 1).fillna(False).astype(bool))
    assert done["SMD030"].max() < 100
    assert done.loc[(done["WTMEC2YR"] == 0) & (done["RIDAGEYR"] >= 2), "BMXBMI"].notna().all()
    assert (done.loc[result.donors["donor"].dropna(), "WTMEC2YR"] > 0).all()


def test_recs_2009_gives_its_electricity_use_to_recs_2015():
    Path("plan.toml").write_text(
        f"""
        input = {json.dumps(str(SURVEYS / "recs2015_partial.parquet"))}
        output = "matched.parquet"
        id = "DOEID"
        weight = "NWEIGHT"

        [[step]]
        method = "nearest"
        impute = "KWH"
        donor_input = {json.dumps(str(SURVEYS / "recs2009_full.parquet"))}
        classes = ["FUELHEAT = 5", "TYPEHUQ", "DIVISION"]
        match = ["TOTSQFT_EN", "NHSLDMEM", "CDD65", "HDD65"]
        scale = "rank"
        selection = "weighted"
        k = 5
        """
    )
    assert cli("run", "plan.toml", "--audit", "audit").exit_code == 0
    assert cli("verify", "audit").exit_code == 0
    matched = pd.read_parquet("matched.parquet")
    # The 2015 file has its own measure in thousands of BTU, which the matching didn't see.
    own = matched["BTUEL"] / 3.412
    assert (matched["KWH"] * matched["NWEIGHT"]).sum() == pytest.approx((own * matched["NWEIGHT"]).sum(), rel=0.1)
    assert matched["KWH"].corr(own) > 0.4
