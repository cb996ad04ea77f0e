import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("SQLIMPUTE_EXAMPLES", 15)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

QUICK = ("test_cases.py", "test_layers.py", "test_templates.py", "test_refusals.py", "test_roles.py", "golden")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only a sample that takes under a minute")
    parser.addoption("--update-golden", action="store_true", help="rewrite tests/golden and docs/features.md")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    seen = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            if seen[item.function] % sampled.args[0]:
                item.add_marker("thorough")
            seen[item.function] += 1
    if config.getoption("--quick"):
        items[:] = [item for item in items if any(word in item.nodeid for word in QUICK)]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
