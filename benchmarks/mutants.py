"""Plant a seeded sample of small faults in the physics, and list those that no test notices.

    pip install cosmic-ray pytest-cov
    python benchmarks/mutants.py [COUNT [NUMBER ...]]

cosmic-ray makes the mutants, in a copy of the project. Each meets the quickest of the tests that
run its line. With numbers, only those mutants of the sample are tried.
"""

import os
import random
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir
from difflib import unified_diff
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from coverage import CoverageData

SEED = 1
SOURCES = (
    *("model.py", "protocols/**/*.py", "lab/devices/*.py"),
    *("cli/rate.py", "cli/estimate.py", "cli/dials.py", "reporting/numbers/formatting.py"),
)
TESTS = (
    *("tests/test_model.py", "tests/protocols", "tests/lab/devices", "tests/cli"),
    "tests/reporting/pages/test_numbers_and_pages.py",
)
# Slips that a person makes. Most others, such as `<<` for `*`, end in a TypeError.
SLIPS = re.compile(
    r"core/(ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul)|NumberReplacer"
    r"|ReplaceComparisonOperator_(Lt_Gt|Gt_Lt|LtE_Gt|GtE_Lt|Eq_NotEq|NotEq_Eq)"
    r"|ReplaceUnaryOperator_Delete_(USub|Not)|ReplaceAndWithOr|ReplaceOrWithAnd)"
)
SECONDS_OF_TESTS, PATIENCE = 10, 60
PYTEST = [sys.executable, "-m", "pytest", "-q", "-m", "not slow", "-p", "no:cacheprovider"]


class Mutant(NamedTuple):
    path: Path
    operator: Any
    occurrence: int
    line: int


def every_mutant() -> Iterator[Mutant]:
    operators = [get_operator(name)() for name in sorted(operator_names()) if SLIPS.fullmatch(name)]
    for path in sorted(path for each in SOURCES for path in Path("src/brightrate").glob(each)):
        nodes = list(ast_nodes(get_ast(path.read_text("utf-8"))))
        for operator in operators:
            places = (place for node in nodes for place in operator.mutation_positions(node))
            for occurrence, (start, _) in enumerate(places):
                yield Mutant(path, operator, occurrence, start[0])


def survey() -> tuple[CoverageData, dict[str, float]]:
    """Which tests run each line, and how long each test takes."""
    flags = "--cov=src", "--cov-context=test", "--cov-report=", "--junitxml=times.xml"
    subprocess.run([*PYTEST, *flags, *TESTS], check=True, stdout=subprocess.DEVNULL)
    (covered := CoverageData()).read()
    seconds = {
        f"{case.attrib['classname'].replace('.', '/')}.py::{case.attrib['name']}": case.attrib[
            "time"
        ]
        for case in ElementTree.parse("times.xml").iter("testcase")
    }
    return covered, {name: float(time) for name, time in seconds.items()}


def tests_for(mutant: Mutant, covered: CoverageData, seconds: dict[str, float]) -> list[str]:
    by_line = covered.contexts_by_lineno(str(mutant.path.resolve()))
    contexts = set(by_line.get(mutant.line, ())) - {""}
    if not contexts:  # a constant, or a line that numba compiles
        contexts = {context for each in by_line.values() for context in each}
    names = {context.rpartition("|")[0] for context in contexts} & seconds.keys()
    if "kernel" in mutant.path.parts:
        names = {name for name in seconds if "test_kernel.py" in name or "test_closed" in name}
    chosen, total = [], 0.0
    for name in sorted(names, key=seconds.__getitem__):
        if total < SECONDS_OF_TESTS:
            chosen.append(name)
            total += seconds[name]
    return chosen


def survives(mutant: Mutant, tests: list[str]) -> str | None:
    """The changed lines, if all of these tests still pass."""
    original = mutant.path.read_text("utf-8")
    mutated = mutate_code(original, mutant.operator, mutant.occurrence)
    mutant.path.write_text(mutated, "utf-8")
    try:
        if tests:
            subprocess.run(
                [*PYTEST, "-x", *tests], check=True, capture_output=True, timeout=PATIENCE
            )
    except subprocess.SubprocessError:
        return None
    finally:
        mutant.path.write_text(original, "utf-8")
    changes = unified_diff(original.splitlines(), mutated.splitlines(), n=0)
    return "\n".join(list(changes)[3:])


def main(count: int = 200, *only: int) -> None:
    with TemporaryDirectory() as folder:
        left_out = shutil.ignore_patterns(".*", "__pycache__")
        copy = shutil.copytree(Path(__file__).parents[1], Path(folder, "copy"), ignore=left_out)
        # A mutant may have the size and the date of the original, and so find its bytecode.
        os.environ.update(PYTHONPATH=str(copy / "src"), OPENBLAS_NUM_THREADS="1")
        os.environ.update(PYTHONDONTWRITEBYTECODE="1", BRIGHTRATE_CACHE=folder)
        with chdir(copy):
            sample = list(enumerate(random.Random(SEED).sample(list(every_mutant()), count), 1))
            sample = [(number, mutant) for number, mutant in sample if number in only or not only]
            covered, seconds = survey()
            killed = 0
            for number, mutant in sample:
                if change := survives(mutant, tests_for(mutant, covered, seconds)):
                    print(f"{number}: {mutant.path}:{mutant.line}\n{change}", flush=True)
                else:
                    killed += 1
    print(f"The tests killed {killed} of {len(sample)} mutants.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
