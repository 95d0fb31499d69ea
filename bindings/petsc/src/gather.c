/* Gives every rank the whole matrix, as the library wants it. */

#include "plugin.h"

/* Rank r has the items of `all` from ranges[r] to ranges[r + 1], and then every rank has them all. */
PetscErrorCode OocldlShare(MPI_Comm comm, void *all, size_t size, const PetscInt *ranges) {
  const size_t most_bytes = (size_t)1 << 30;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  for (PetscMPIInt rank = 0; ranks > 1 && rank < ranks; rank++) {
    size_t end = size * (size_t)ranges[rank + 1];
    for (size_t at = size * (size_t)ranges[rank]; at < end; at += most_bytes)
      PetscCallMPI(MPI_Bcast((char *)all + at, (PetscMPIInt)PetscMin(most_bytes, end - at), MPI_BYTE, rank, comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the entries of each of this rank's rows into the next of `starts`, or else copies them. The blocks on the
   diagonal of a matrix that keeps only its upper triangle are whole, so their lower entries are left out. */
static PetscErrorCode VisitRows(Mat A, PetscBool is_upper, WholeMatrix *whole) {
  PetscFunctionBegin;
  if (is_upper) PetscCall(MatGetRowUpperTriangular(A));
  for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) {
    const PetscInt *columns;
    const PetscScalar *values;
    PetscInt length, kept = 0;

    PetscCall(MatGetRow(A, row, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) {
      if (is_upper && columns[k] < row) continue;
      if (whole->values) {
        whole->columns[whole->starts[row] + kept] = columns[k];
        whole->values[whole->starts[row] + kept] = values[k];
      }
      kept++;
    }
    if (!whole->values) whole->starts[row + 1] = kept;
    PetscCall(MatRestoreRow(A, row, &length, &columns, &values));
  }
  if (is_upper) PetscCall(MatRestoreRowUpperTriangular(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(Mat A, PetscBool is_upper, WholeMatrix *whole) {
  MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt n = A->rmap->N, *entry_ranges;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc1(n + 1, &whole->starts));
  PetscCall(VisitRows(A, is_upper, whole));
  PetscCall(OocldlShare(comm, whole->starts + 1, sizeof(PetscInt), A->rmap->range));
  for (PetscInt row = 0; row < n; row++)
    PetscCall(PetscIntSumError(whole->starts[row], whole->starts[row + 1], &whole->starts[row + 1]));

  PetscCall(PetscMalloc1(whole->starts[n] + 1, &whole->columns));
  PetscCall(PetscMalloc1(whole->starts[n] + 1, &whole->values));
  PetscCall(VisitRows(A, is_upper, whole));
  PetscCall(PetscMalloc1(ranks + 1, &entry_ranges));
  for (PetscMPIInt rank = 0; rank <= ranks; rank++) entry_ranges[rank] = whole->starts[A->rmap->range[rank]];
  PetscCall(OocldlShare(comm, whole->columns, sizeof(PetscInt), entry_ranges));
  PetscCall(OocldlShare(comm, whole->values, sizeof(PetscScalar), entry_ranges));
  PetscCall(PetscFree(entry_ranges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OocldlGetWholeMatrix(Mat A, MatFactorType type, WholeMatrix *whole) {
  const PetscInt *starts, *columns;
  const PetscScalar *values;
  PetscInt n = A->rmap->N;
  PetscBool is_aij, is_upper, has_lower = PETSC_FALSE, is_real = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(whole, sizeof *whole));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &is_aij));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &is_upper, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (is_aij) {
    PetscCall(MatSeqAIJGetCSRAndMemType(A, &starts, &columns, NULL, NULL));
    PetscCall(MatSeqAIJGetArrayRead(A, &values));
    whole->lender = A;
  } else {
    PetscCall(Gather(A, is_upper, whole));
    starts = whole->starts;
    columns = whole->columns;
    values = whole->values;
  }
  for (PetscInt row = 0; row < n; row++) {
    for (PetscInt k = starts[row]; k < starts[row + 1]; k++) {
      if (columns[k] < row) has_lower = PETSC_TRUE;
      if (PetscImaginaryPart(values[k]) != 0) is_real = PETSC_FALSE;
    }
  }
  whole->input.n = n;
  whole->input.entries = starts[n];
  whole->input.starts = starts;
  /* A null pointer would mean compressed columns. */
  whole->input.columns = columns ? columns : starts;
  whole->input.values = (const double *)values;
  whole->input.index_bytes = sizeof(PetscInt);
  whole->input.is_complex = PetscDefined(USE_COMPLEX);
  whole->input.is_hermitian = is_real || A->hermitian == PETSC_BOOL3_TRUE;
  /* Only for a Cholesky factor does PETSc let the upper triangle stand for both. */
  whole->input.is_whole = type == MAT_FACTOR_LU ? !is_upper : has_lower;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OocldlRestoreWholeMatrix(WholeMatrix *whole) {
  const PetscScalar *values = (const PetscScalar *)whole->input.values;

  PetscFunctionBegin;
  if (whole->lender) PetscCall(MatSeqAIJRestoreArrayRead(whole->lender, &values));
  PetscCall(PetscFree(whole->starts));
  PetscCall(PetscFree(whole->columns));
  PetscCall(PetscFree(whole->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
