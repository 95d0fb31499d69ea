"""A Helmholtz problem on a cube, solved by whatever PETSc's options choose. Its solution is all ones."""

from petsc4py import PETSc

SIDE = 20

a = PETSc.Mat().createAIJ((SIDE**3, SIDE**3), nnz=(7, 6))
for row in range(*a.getOwnershipRange()):
    a[row, row] = 5.5
    for step in (1, SIDE, SIDE**2):
        if row // step % SIDE > 0:
            a[row, row - step] = -1
        if row // step % SIDE < SIDE - 1:
            a[row, row + step] = -1
a.assemble()

x, b = a.createVecs()
x.set(1)
a.mult(x, b)
ksp = PETSc.KSP().create()
ksp.setOperators(a)
ksp.setFromOptions()
ksp.solve(b, x)
x.shift(-1)
PETSc.Sys.Print(f"the largest error is {x.norm(PETSc.NormType.INFINITY):.1e}")
