"""PETSc must load the plug-in as it starts: OOCLDL_PETSC names it. The tests run on any number of ranks."""

import os

import pytest
import slepc4py

slepc4py.init(["pytest", "-dll_append", os.environ["OOCLDL_PETSC"], "-options_left", "0"])


@pytest.fixture(autouse=True)
def no_options_of_other_tests():
    from petsc4py import PETSc

    for name in PETSc.Options().getAll():
        del PETSc.Options()[name]
