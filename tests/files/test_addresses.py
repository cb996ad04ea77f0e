"""Buckets, against moto's server on loopback."""

from pathlib import Path

import pytest
import s3fs
from moto.server import ThreadedMotoServer

import sqlimpute
from sqlimpute.files import storage
from tests.parts.census import census, findings, is_verified, listing, run, values, write_folders, write_plan
from tests.support import ROOT, cli, thorough

KEY, SECRET = "DUMMYKEYID1234567890", "dummy-secret-0987654321"


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(endpoint, monkeypatch, tmp_path):
    settings = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": KEY, "SECRET_ACCESS_KEY": SECRET}
    settings |= {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}
    settings |= dict.fromkeys(["CONFIG_FILE", "SHARED_CREDENTIALS_FILE"], str(tmp_path / "none"))
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    s3fs.S3FileSystem.clear_instance_cache()
    system = s3fs.S3FileSystem(use_listings_cache=False)
    system.mkdir("office")
    census().to_parquet("in.parquet")
    write_plan()
    yield system
    system.rm("office", recursive=True)


@pytest.mark.parametrize("name", ["in.parquet", "in.csv", thorough("in.dta")])
@pytest.mark.sampled(2)
def test_from_bucket_to_bucket_with_an_audit(bucket, name):
    census().to_csv("in.csv", index=False)
    census().to_stata("in.dta", write_index=False)
    bucket.put(name, f"office/{name}")
    write_plan(partition=None, input=f"s3://office/{name}", output="s3://office/clean/out.parquet")
    said = run("--audit", "audit")
    run("--input", "in.parquet", "--output", "local.parquet")
    bucket.get("office/clean/out.parquet", "out.parquet")
    assert values("out.parquet") == values("local.parquet")
    assert is_verified() and "exists" in run(status=2)
    written = said.encode() + b"".join(Path("audit", file).read_bytes() for file in listing("audit"))
    assert f"s3://office/{name}".encode() in written
    assert not any(word.encode() in written for word in (KEY, SECRET, "mirror-"))
    bucket.pipe("office/clean/out.parquet", b"other")
    assert findings()["output"] == "differs"


@pytest.mark.parametrize(("name", "flags"), [("in", ["--workers", 1]), thorough("in.parquet", [])])
def test_parts_in_a_bucket(bucket, name, flags):
    write_folders(census())
    bucket.put("in", "office/in", recursive=True)
    bucket.put("in.parquet", "office/in.parquet")
    run("--output", "local")
    remote = ["--input", f"s3://office/{name}", "--output", "s3://office/out", "--audit", "s3://office/audit"]
    run(*remote, *flags)
    bucket.rm("office/out/state=OR/part.parquet")
    assert "2 kept" in run(*remote, "--resume")
    bucket.get("office/out", "out", recursive=True)
    assert values() == values("local") and listing("out") == listing("local")
    assert is_verified(audit="s3://office/audit")
    assert "1 change" in cli("explain", "s3://office/audit", "--id", census()["n"][0]).stdout


def test_python_reads_and_writes_them(bucket):
    write_folders(census())
    bucket.put("in", "office/in", recursive=True)
    with sqlimpute.impute("s3://office/in/*/*.parquet", "plan.toml") as result:
        result.write("s3://office/out")
        result.write("s3://office/out", overwrite=True)
    assert len(bucket.glob("office/*out*/**/*.parquet")) == 3


def test_failures_name_the_address(bucket):
    assert "The input s3://office/none.csv doesn't exist" in run("--input", "s3://office/none.csv", status=2)
    bucket.pipe("office/bad.parquet", b"not Parquet")
    said = run("--input", "s3://office/bad.parquet", status=2)
    assert "s3://office/bad.parquet as Parquet" in said and "mirror" not in said
    assert "Can't write s3://absent/" in run("--output", "s3://absent/out", status=2)
    assert "knows no storage" in run("--input", "nosuch://office/in.csv", status=2)
    assert "only a local path" in run("--database", "s3://office/w.duckdb", status=2)


@pytest.mark.parametrize("address", [f"s3://{KEY}:{SECRET}@office/in.csv", f"s3://office/in.csv?key={SECRET}"])
def test_an_address_with_a_secret_is_refused_without_repeating_it(bucket, address):
    said = run("--input", address, status=2) + run("--output", address, status=2)
    write_plan(input=[address])
    said += run("--input", "in.parquet", status=2)
    assert said.count("can't have a password") == 3 and SECRET not in said


@pytest.mark.parametrize("flag", ["--audit", thorough("--output")])
def test_a_whole_bucket_is_refused_before_the_run_and_a_folder_in_it_isnt(bucket, flag):
    census().query("state == 'OR'").to_parquet("in.parquet")
    for address in ("s3://office", "s3://office/"):
        said = run(flag, address, "--overwrite", status=2)
        assert "it is a whole bucket" in said and "is done" not in said and bucket.ls("office") == []
    bucket.call_s3("put_object", Bucket="office", Key="new/", Body=b"")
    run(flag, said.rpartition("such as ")[2].rstrip(".\n"))
    assert "office/new/" in (found := bucket.find("office/new")) and len(found) > 2


def test_a_missing_bucket_is_refused_before_the_run(bucket):
    write_plan(partition=None)
    assert "there is no such bucket" in cli("check", "plan.toml", "--output", "s3://absent/out.csv").stderr


@pytest.mark.thorough
def test_only_the_audits_own_files_go_and_they_come_back_if_the_output_cant_follow(bucket, monkeypatch):
    def stored():
        return bucket.cat(bucket.find("office"))

    bucket.put(str(ROOT / "tests/stored/format-1"), "office/audit", recursive=True)
    bucket.pipe({"office/_audit.old/mine": b"1", "office/audit-notes": b"2", "office/audit/reports/mine.csv": b"3"})
    write_plan(partition=None, output="s3://office/out.csv")
    flags = ["--audit", "s3://office/audit", "--overwrite"]
    assert "holds reports/mine.csv" in run(*flags, status=2)
    bucket.rm("office/audit/reports/mine.csv")
    before, put = stored(), storage.put

    def failing(draft, place):
        if place.name == "out.csv":
            raise OSError("No room")
        put(draft, place)

    with monkeypatch.context() as patch:
        patch.setattr(storage, "put", failing)
        assert "No room" in run(*flags, status=2)
    assert stored() == before
    run(*flags)
    assert [name for name in stored() if "/audit/" not in name] == [
        *("office/_audit.old/mine", "office/audit-notes", "office/out.csv")
    ]
    assert "office/audit/input.parquet" not in stored()


def test_folders_in_a_bucket_are_read_as_their_writers_meant_them(bucket):
    for name in ("in/k=a/0", "in/_temporary/0/k=a/1", "in/k=a/.2", "lake/t/k=a/0"):
        bucket.put("in.parquet", f"office/{name}.parquet")
    bucket.pipe("office/lake/t/_delta_log/00000000000000000000.json", b"{}")
    plan = {"step": [{"method": "edit", "set": {"one": 1}}]}
    assert sqlimpute.impute("s3://office/in/**/*.parquet", plan).to_arrow().num_rows == len(census())
    for name in ("lake", "lake/t", "lake/t/k=a", "lake/*/*/*.parquet"):
        with pytest.raises(sqlimpute.FileError, match="s3://office/lake/t belongs to a Delta table"):
            sqlimpute.impute(f"s3://office/{name}", plan)
