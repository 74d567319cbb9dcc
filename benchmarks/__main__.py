import argparse
import compileall
import os
import platform
from importlib import import_module
from pathlib import Path

from benchmarks.measuring import ROOT
from benchmarks.side_by_side import print_pairs
from planner.runtime.threads import thread_count

SUITES = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if "\ndef run(" in path.read_text("utf-8")
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; by default all")
    parser.add_argument("--data", type=Path, help="folder with the public files that the docs name")
    parser.add_argument("--checker", type=Path, help="a script that scores exported plans")
    parser.add_argument("--routes-checker", type=Path, help="one that knows signal and routes too")
    parser.add_argument("--release", type=Path, help="the cellcache program of another release")
    given = parser.parse_args()
    if unknown := set(given.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    # The suites measure in child processes, which inherit these.
    for name in ("data", "checker", "routes_checker", "release"):
        if path := getattr(given, name):
            os.environ[f"BENCHMARK_{name.upper()}"] = str(path.resolve())
    # As an installed program has it. Where Python is told to write none, each start would compile.
    for package in ("planner", "ui"):
        compileall.compile_dir(ROOT / package, quiet=1)
    print(f"{platform.system()}, {thread_count()} threads, Python {platform.python_version()}")
    for suite in given.suites or SUITES:
        print(f"\n## {suite}")
        import_module(f"benchmarks.{suite}").run()
        print_pairs()


main()
