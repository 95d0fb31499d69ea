/* Sequential MUMPS, whose threads are those of OpenBLAS. Out of core it sizes its own memory. */
#include "driver.h"
#include <dmumps_c.h>
#include <metis.h>
#include <stdlib.h>
#include <string.h>

/* Numbered from 1, as in the manual. */
#define ICNTL(i) mumps.icntl[(i) - 1]
#define STATUS mumps.infog[0]

enum { INITIALIZE = -1, TERMINATE = -2, ANALYSE = 1, FACTOR = 2, SOLVE = 3 };
enum { COMM_WORLD = -987654, SYMMETRIC_INDEFINITE = 2, TOO_FEW_INTEGERS = -8, TOO_FEW_REALS = -9 };
enum { MOST_EXTRA_PERCENT = 10000 };

static DMUMPS_STRUC_C mumps;

static int run(int job) {
  mumps.job = job;
  dmumps_c(&mumps);
  return STATUS >= 0;
}

/* Each variable's place in METIS's order, from 1. Debian builds MUMPS without METIS. */
static int *metis_places(const Matrix *a) {
  idx_t n = a->n, *start = allocate(n + 1L, sizeof(idx_t));
  idx_t *neighbours = allocate(2L * a->start[n], sizeof(idx_t));
  idx_t *order = allocate(n, sizeof(idx_t)), *place = allocate(n, sizeof(idx_t));
  for (int j = 0; j < n; j++)
    for (int k = a->start[j] + 1; k < a->start[j + 1]; k++) start[j]++, start[a->row[k]]++;
  /* The sums are the ends of the lists, and filling them backwards leaves their starts. */
  for (int j = 0; j < n; j++) start[j + 1] += start[j];
  for (int j = n - 1; j >= 0; j--)
    for (int k = a->start[j + 1] - 1; k > a->start[j]; k--) {
      neighbours[--start[j]] = a->row[k];
      neighbours[--start[a->row[k]]] = j;
    }
  int status = METIS_NodeND(&n, start, neighbours, NULL, NULL, order, place);
  if (status != METIS_OK) fail("METIS failed", status);
  for (int j = 0; j < n; j++) place[j]++;
  free(start), free(neighbours), free(order);
  return place;
}

void analyse(const Matrix *a, int mebibytes) {
  mumps.comm_fortran = COMM_WORLD, mumps.par = 1, mumps.sym = SYMMETRIC_INDEFINITE;
  if (!run(INITIALIZE)) fail("the start failed", STATUS);
  ICNTL(1) = ICNTL(2) = ICNTL(3) = ICNTL(4) = 0; /* no messages */
  ICNTL(7) = 1;                                  /* the order is given */
  ICNTL(22) = mebibytes > 0;                     /* out of core */
  strcpy(mumps.ooc_tmpdir, ".");
  mumps.n = a->n, mumps.nnz = a->start[a->n], mumps.a = a->value;
  mumps.perm_in = metis_places(a);
  mumps.irn = allocate(mumps.nnz, sizeof(int)), mumps.jcn = allocate(mumps.nnz, sizeof(int));
  for (int j = 0; j < a->n; j++)
    for (int k = a->start[j]; k < a->start[j + 1]; k++) mumps.irn[k] = a->row[k] + 1, mumps.jcn[k] = j + 1;
  if (!run(ANALYSE)) fail("the analysis failed", STATUS);
}

int factor(void) {
  if (run(FACTOR)) return 1;
  int is_cramped = STATUS == TOO_FEW_INTEGERS || STATUS == TOO_FEW_REALS;
  if (!is_cramped || ICNTL(14) > MOST_EXTRA_PERCENT) fail("the factorization failed", STATUS);
  ICNTL(14) *= 2; /* the room for delayed pivots, in percent of the forecast */
  return 0;
}

void solve(double *b) {
  mumps.rhs = b, mumps.nrhs = 1, mumps.lrhs = mumps.n;
  if (!run(SOLVE)) fail("the solve failed", STATUS);
}

void release(void) { run(TERMINATE); }
