"""Prints the rows of every `bench_*` module, or of those named: `python -m benchmarks frame`."""

import importlib
import sys
from pathlib import Path

if __name__ == "__main__":
    names = sys.argv[1:] or sorted(
        file.stem.removeprefix("bench_") for file in Path(__file__).parent.glob("bench_*.py")
    )
    print("| work | baseline | measured | ratio | goal | peak MB |\n| --- | --- | --- | --- | --- | --- |")
    for name in names:
        for row in importlib.import_module(f"benchmarks.bench_{name}").rows():
            print(row, flush=True)
