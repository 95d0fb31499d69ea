"""Prints the path of each matrix, such as darcy-14 or helm3d-60, which is generated when it is first asked for."""

import argparse
import importlib
import os
from dataclasses import dataclass
from pathlib import Path

import scipy.io
import scipy.sparse as sp

CACHE = Path(os.environ["OOCLDL_BENCHES"])
FAMILIES = {
    "structures": ("bracket", "shell", "contact"),
    "fields": ("cavity", "pipe", "darcy", "gmrf"),
    "networks": ("ipm",),
    "grids": ("lap3d", "helm3d", "helm2d", "rd3d", "stencil3d", "elastic3d", "stokes3d", "ncvxqp", "control2d"),
}
DEFINITE = ("bracket", "gmrf", "lap3d")
# Each matrix of a suite has its budget out of core, in MiB.
SUITES = {
    "applications": "bracket-13:112 shell-25:80 cavity-17:96 pipe-11:128 darcy-14:144 contact-16:64 ipm-8000:208 "
    "gmrf-30:96",
    "grids": "lap3d-60:96 helm3d-60:96 rd3d-60:96 stencil3d-28:64 elastic3d-32:192 stokes3d-16:128 ncvxqp-30000:64 "
    "control2d-300:64 helm2d-1000:256",
}
HELP = "`applications`, `grids`, or FAMILY-SIZE:BUDGET with the budget out of core in MiB, such as helm3d-60:96"


@dataclass(frozen=True)
class Problem:
    family: str
    size: int
    budget_mib: int

    @property
    def name(self) -> str:
        return f"{self.family}-{self.size}"

    @property
    def is_definite(self) -> bool:
        return self.family in DEFINITE

    def path(self) -> Path:
        """Its lower triangle, sorted by column and row."""
        path = CACHE / "matrices" / f"{self.name}.mtx"
        if not path.exists():
            module = next(module for module, families in FAMILIES.items() if self.family in families)
            generate = getattr(importlib.import_module(f"problems.{module}"), self.family)
            lower = sp.tril(generate(self.size)).tocsc()
            lower.eliminate_zeros()
            lower.sort_indices()
            path.parent.mkdir(exist_ok=True)
            draft = path.with_suffix(".draft.mtx")
            scipy.io.mmwrite(draft, lower.tocoo(), field="real", symmetry="symmetric")
            draft.rename(path)
        return path


def problems(word: str) -> list[Problem]:
    """Those that an argument names. Without a budget, one gets 256 MiB."""
    if word in SUITES:
        return [problem for member in SUITES[word].split() for problem in problems(member)]
    name, _, budget = word.partition(":")
    family, _, size = name.rpartition("-")
    if not any(family in families for families in FAMILIES.values()):
        raise argparse.ArgumentTypeError(f"{word} names no matrix: give {HELP}")
    return [Problem(family, int(size), int(budget or 256))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("matrices", nargs="+", type=problems, help=HELP)
    for named in parser.parse_args().matrices:
        for problem in named:
            print(problem.path())
