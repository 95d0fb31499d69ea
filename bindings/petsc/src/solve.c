/* Solves. Every rank gets the whole right-hand sides, and keeps its rows of the solutions. */

#include "plugin.h"

/* The columns that every rank holds whole at one time. */
enum { MOST_COLUMNS = 128 };

static PetscReal Largest(PetscInt n, const PetscScalar *values) {
  PetscReal largest = 0;
  for (PetscInt i = 0; i < n; i++) largest = PetscMax(largest, PetscAbsScalar(values[i]));
  return largest;
}

static PetscErrorCode SolveWhole(Mat F, oocldl_job job, PetscInt columns, PetscScalar *whole) {
  static const char REMEDY[] =
      "the shift is an eigenvalue, or so near to one that the others would lose their digits: move it";
  Factor *factor = (Factor *)F->data;
  MPI_Comm comm = PetscObjectComm((PetscObject)F);
  PetscInt n = F->rmap->N;
  PetscReal before = factor->is_spectral ? Largest(n, whole) : 0;
  oocldl_figures figures;
  oocldl_status status;

  PetscFunctionBegin;
  OocldlCall(F, oocldl_statistics(factor->solver, &figures));
  PetscCheck(!factor->is_spectral || figures.rank == n, comm, PETSC_ERR_MAT_CH_ZRPVT,
             "oocldl: the matrix is singular, with rank %" PetscInt64_FMT " of %" PetscInt_FMT "; %s",
             (PetscInt64)figures.rank, n, REMEDY);
  status = oocldl_solve_job(factor->solver, job, columns, (double *)whole, n);
  PetscCheck(!factor->is_spectral || status != OOCLDL_NUMERICAL, comm, PETSC_ERR_MAT_CH_ZRPVT, "oocldl: %s; perhaps %s",
             oocldl_message(), REMEDY);
  OocldlCall(F, status);
  if (before > 0) {
    PetscReal gain = Largest(n, whole) / before;
    factor->least_gain = PetscMin(factor->least_gain, gain);
    factor->most_gain = PetscMax(factor->most_gain, gain);
    PetscCheck(factor->most_gain <= factor->most_spread * factor->least_gain, comm, PETSC_ERR_MAT_CH_ZRPVT,
               "oocldl: the matrix is nearly singular; %s, or raise -%smat_oocldl_spread from %g", REMEDY,
               ((PetscObject)F)->prefix, (double)factor->most_spread);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For this rank's rows of some columns, which start `b_step` and `x_step` apart. */
static PetscErrorCode SolveColumns(Mat F, oocldl_job job, PetscInt columns, const PetscScalar *b, PetscInt b_step,
                                   PetscScalar *x, PetscInt x_step) {
  size_t n = (size_t)F->rmap->N;
  PetscInt first_row = F->rmap->rstart, rows = F->rmap->n;
  PetscScalar *whole;
  PetscErrorCode outcome = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * (size_t)PetscMin(columns, MOST_COLUMNS) + 1, &whole));
  for (PetscInt first = 0; first < columns && !outcome; first += MOST_COLUMNS) {
    size_t count = (size_t)PetscMin(columns - first, MOST_COLUMNS);
    for (size_t k = 0; k < count; k++) {
      if (rows) PetscCall(PetscArraycpy(whole + k * n + first_row, b + (first + k) * (size_t)b_step, rows));
      PetscCall(OocldlShare(PetscObjectComm((PetscObject)F), whole + k * n, sizeof(PetscScalar), F->rmap->range));
    }
    outcome = SolveWhole(F, job, (PetscInt)count, whole);
    for (size_t k = 0; rows && k < count; k++)
      PetscCall(PetscArraycpy(x + (first + k) * (size_t)x_step, whole + k * n + first_row, rows));
  }
  PetscCall(PetscFree(whole));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays are given back after a failure too, since the caller may go on. */
static PetscErrorCode SolveVector(Mat F, oocldl_job job, Vec b, Vec x) {
  const PetscScalar *from;
  PetscScalar *to;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &from));
  PetscCall(VecGetArrayWrite(x, &to));
  outcome = SolveColumns(F, job, 1, from, 0, to, 0);
  PetscCall(VecRestoreArrayWrite(x, &to));
  PetscCall(VecRestoreArrayRead(b, &from));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveMatrix(Mat F, oocldl_job job, Mat B, Mat X) {
  const PetscScalar *from;
  PetscScalar *to;
  PetscInt b_step, x_step;
  PetscBool is_dense;
  PetscErrorCode outcome;
  Mat dense = B;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)B, &is_dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (!is_dense) PetscCall(MatConvert(B, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(MatDenseGetLDA(dense, &b_step));
  PetscCall(MatDenseGetLDA(X, &x_step));
  PetscCall(MatDenseGetArrayRead(dense, &from));
  PetscCall(MatDenseGetArrayWrite(X, &to));
  outcome = SolveColumns(F, job, B->cmap->N, from, b_step, to, x_step);
  PetscCall(MatDenseRestoreArrayWrite(X, &to));
  PetscCall(MatDenseRestoreArrayRead(dense, &from));
  if (!is_dense) PetscCall(MatDestroy(&dense));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OocldlSolve(Mat F, Vec b, Vec x) { return SolveVector(F, OOCLDL_REFINED, b, x); }

PetscErrorCode OocldlSolveTranspose(Mat F, Vec b, Vec x) { return SolveVector(F, OOCLDL_TRANSPOSED, b, x); }

PetscErrorCode OocldlMatSolve(Mat F, Mat B, Mat X) { return SolveMatrix(F, OOCLDL_REFINED, B, X); }

PetscErrorCode OocldlMatSolveTranspose(Mat F, Mat B, Mat X) { return SolveMatrix(F, OOCLDL_TRANSPOSED, B, X); }
