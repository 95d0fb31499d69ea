#!/usr/bin/env python3
"""Checks the imports of the Rust crates: none through lib.rs, none of api/ by a stage, and no circles of files.

A name counts as imported from the file that defines it, through any re-exports. Tests are left out. A module and the
files inside it may use each other, since Rust spreads the methods of one type over files in that way.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

ROOT = Path(__file__).resolve().parent.parent
# The modules that stand above the public types.
ABOVE_API = {"api", "instances", "json"}
# Imports that close a circle and are let pass, by the file that imports.
TOLERATED = {
    # The forecast asks the later stages what they will need, and they hold the forecast.
    "src/analysis/footprint.rs": ("src/factor/", "src/solve/"),
}
COMMENT_OR_TEXT = re.compile(r"""//[^\n]*|'(?:\\.|[^\\'])'|r#".*?"#|"(?:\\.|[^\\"])*\"""", re.DOTALL)
TEST_MODULE = re.compile(r"^mod tests \{.*?^\}", re.DOTALL | re.MULTILINE)
USE = re.compile(r"(pub(?:\([^)]*\))? )?\buse ([^;]*);")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")
BRACES = re.compile(r"([\w:]*)\{([^{}]*)\}")


def paths_of(tree: str) -> Iterator[tuple[str, Module]]:
    """The names that a `use` brings in, each with its whole path."""
    while "{" in tree:
        tree = BRACES.sub(lambda group: ",".join(group[1] + p.strip() for p in group[2].split(",") if p.strip()), tree)
    for item in tree.split(","):
        path, _, alias = item.strip().partition(" as ")
        parts = tuple(path.removesuffix("::self").split("::"))
        yield alias or parts[-1], parts


class Crate:
    def __init__(self, folder: Path) -> None:
        self.files: dict[Module, Path] = {}
        self.code: dict[Module, str] = {}
        self.imported: dict[Module, dict[str, Module]] = {}
        for file in sorted(folder.rglob("*.rs")):
            module = file.relative_to(folder).with_suffix("").parts
            if "tests" in module or module == ("main",):
                continue
            module = module[:-1] if module[-1] in ("mod", "lib") else module
            code = TEST_MODULE.sub("", COMMENT_OR_TEXT.sub("", file.read_text(encoding="utf-8")))
            self.files[module] = file.relative_to(ROOT)
            self.code[module] = code
            self.imported[module] = {name: path for use in USE.finditer(code) for name, path in paths_of(use[2])}

    def definer(self, module: Module, path: Module) -> Module | None:
        """The module that defines what `path` names inside `module`, unless that is in another crate."""
        place = module
        for position, part in enumerate(path):
            origin = self.imported.get(place, {}).get(part)
            if part == "crate":
                place = ()
            elif part == "super":
                place = place[:-1]
            elif (*place, part) in self.files:
                place = (*place, part)
            elif origin and origin[0] != part:
                return self.definer(place, origin + path[position + 1 :])
            elif part != "self":
                return place if position > 0 else None
        return place

    def faults(self) -> Iterator[str]:
        needs: dict[Path, set[Path]] = {}
        for module, code in self.code.items():
            if not module:
                continue
            file = self.files[module]
            inline = (tuple(path.split("::")) for path in PATH.findall(USE.sub("", code)))
            for path in sorted({*self.imported[module].values(), *inline}):
                if path[0] == "crate" and path[1:2] not in self.files:
                    yield f"{file} imports {path[1]} through lib.rs: name the module that has it"
                other = self.definer(module, path)
                if not other:
                    continue
                if other[0] == "api" and module[0] not in ABOVE_API:
                    yield f"{file} imports {'::'.join(path)}, but no stage may import api/"
                is_tolerated = self.files[other].as_posix().startswith(TOLERATED.get(file.as_posix(), ()))
                if other[: len(module)] != module and not is_tolerated:
                    needs.setdefault(file, set()).add(self.files[other])
        while circle := a_circle(needs):
            yield "these files import each other in a circle: " + " → ".join(map(str, circle))
            needs[circle[0]].remove(circle[1])


def a_circle(needs: dict[Path, set[Path]]) -> list[Path]:
    try:
        TopologicalSorter({file: sorted(others) for file, others in needs.items()}).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    folders = [ROOT / "src", *ROOT.glob("[a-z]*/src"), *ROOT.glob("bindings/*/src")]
    faults = [fault for folder in folders for fault in Crate(folder).faults()]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
