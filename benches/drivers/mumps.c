/* Sequential MUMPS, whose threads are those of OpenBLAS. Out of core it sizes its own memory. */
#include "driver.h"
#include <dmumps_c.h>
#include <stdlib.h>
#include <string.h>

/* Numbered from 1, as in the manual. */
#define ICNTL(i) mumps.icntl[(i) - 1]
#define STATUS mumps.infog[0]

enum { INITIALIZE = -1, TERMINATE = -2, ANALYSE = 1, FACTOR = 2, SOLVE = 3 };
enum { COMM_WORLD = -987654, DEFINITE = 1, INDEFINITE = 2, METIS = 5, AUTOMATIC = 7 };
enum { TOO_FEW_INTEGERS = -8, TOO_FEW_REALS = -9 };
enum { MOST_EXTRA_PERCENT = 10000 };

static DMUMPS_STRUC_C mumps;
static int kept;
static double *schur;

static int run(int job) {
  mumps.job = job;
  dmumps_c(&mumps);
  return STATUS >= 0;
}

void keep(int count, double *complement) { kept = count, schur = complement; }

/* The numbers from 1 to `count`. */
static int *counting(int count) {
  int *numbers = allocate(count, sizeof(int));
  for (int i = 0; i < count; i++) numbers[i] = i + 1;
  return numbers;
}

void analyse(const Matrix *a) {
  mumps.comm_fortran = COMM_WORLD, mumps.par = 1, mumps.sym = setting("definite") ? DEFINITE : INDEFINITE;
  if (!run(INITIALIZE)) fail("the start failed", STATUS);
  ICNTL(1) = ICNTL(2) = ICNTL(3) = ICNTL(4) = 0; /* no messages */
  ICNTL(7) = setting("metis") ? METIS : AUTOMATIC;
  ICNTL(22) = setting("out-of-core") > 0;
  strcpy(mumps.ooc_tmpdir, ".");
  mumps.n = a->n, mumps.nnz = a->start[a->n], mumps.a = a->value;
  mumps.irn = allocate(mumps.nnz, sizeof(int)), mumps.jcn = allocate(mumps.nnz, sizeof(int));
  for (int j = 0; j < a->n; j++)
    for (int k = a->start[j]; k < a->start[j + 1]; k++) mumps.irn[k] = a->row[k] + 1, mumps.jcn[k] = j + 1;
  if (kept) ICNTL(19) = 1, mumps.size_schur = kept, mumps.listvar_schur = counting(kept), mumps.schur = schur;
  if (!run(ANALYSE)) fail("the analysis failed", STATUS);
}

int factor(void) {
  if (run(FACTOR)) return 1;
  int is_cramped = STATUS == TOO_FEW_INTEGERS || STATUS == TOO_FEW_REALS;
  if (!is_cramped || ICNTL(14) > MOST_EXTRA_PERCENT) fail("the factorization failed", STATUS);
  ICNTL(14) *= 2; /* the room for delayed pivots, in percent of the forecast */
  return 0;
}

long negative(void) { return mumps.infog[11]; }

void solve(double *b) {
  mumps.rhs = b, mumps.nrhs = 1, mumps.lrhs = mumps.n;
  if (!run(SOLVE)) fail("the solve failed", STATUS);
}

void inverse_diagonal(double *diagonal) {
  ICNTL(30) = 1, ICNTL(27) = 256; /* entries of the inverse, by so many columns at a time */
  mumps.nz_rhs = mumps.nrhs = mumps.lrhs = mumps.n;
  mumps.irhs_ptr = counting(mumps.n + 1), mumps.irhs_sparse = counting(mumps.n), mumps.rhs_sparse = diagonal;
  if (!run(SOLVE)) fail("the inversion failed", STATUS);
}

void release(void) { run(TERMINATE); }
