"""Times whole processes."""

import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Measurement:
    seconds: float
    megabytes: float
    """Peak resident memory. It is never below that of the process that measures."""
    stdout: str

    def as_timed_inside(self):
        """For a script that prints the seconds of just the calls that matter."""
        return Measurement(float(self.stdout.split()[-1]), self.megabytes, "")


def measure(command, environment=None):
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, env=environment) as process:
        stdout = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return Measurement(time.perf_counter() - start, usage.ru_maxrss / 1024, stdout)


def toml(value):
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items() if item is not None)
            + "}"
        )
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


TRACED = """
import atexit, tracemalloc
import sqlimpute.cli.plans
from sqlimpute.cli.app import main
tracemalloc.start()
atexit.register(lambda: print(tracemalloc.get_traced_memory()[1] / 2**20))
main()
"""


def run_plan(plan, source, output, *options, traced=False, checkout=None):
    """If `traced`, it prints the most megabytes that Python itself allocated after starting up.

    `checkout` is the folder of another version of the project, which runs in place of this one.
    """
    path = output.with_suffix(".toml")
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in plan.items()))
    program = ["-c", TRACED] if traced else ["-m", "sqlimpute"]
    # Without -P, the package in the current folder would come first.
    command = [
        sys.executable,
        *(["-P"] if checkout else []),
        *program,
        "run",
        path,
        "--input",
        source,
        "--output",
        output,
    ]
    environment = checkout and os.environ | {"PYTHONPATH": str(checkout)}
    return measure([*command, "--overwrite", "--quiet", *options], environment)


def earlier_checkout():
    """The folder that SQLIMPUTE_EARLIER names, if it is set."""
    if not (name := os.environ.get("SQLIMPUTE_EARLIER")):
        return None
    if not Path(name, "sqlimpute", "__main__.py").is_file():
        raise SystemExit(f"SQLIMPUTE_EARLIER is {name}, which is no checkout of sqlimpute.")
    return Path(name).resolve()


def has_r_package(name):
    check = ["Rscript", "-e", f"quit(status = !requireNamespace('{name}', quietly = TRUE))"]
    found = shutil.which("Rscript") and subprocess.run(check, capture_output=True, check=False).returncode == 0
    if not found:
        print(f"R's {name} isn't installed, so it is skipped.")
    return found


def rscript(code, folder, *arguments):
    (folder / "script.R").write_text(code)
    return ["Rscript", folder / "script.R", *arguments]


def median_of(repeats, run):
    return sorted((run() for _ in range(repeats)), key=lambda measurement: measurement.seconds)[repeats // 2]
