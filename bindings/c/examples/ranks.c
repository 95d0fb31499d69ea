/* Shares one factorization among MPI ranks: a shifted Laplacian on a square, which every rank builds whole. */

#include <math.h>
#include <stdio.h>

#include "oocldl_mpi.h"

enum { SIDE = 60, N = SIDE * SIDE };

static int64_t rows[3 * N], columns[3 * N];
static double values[3 * N], x[N];

static void add(oocldl_matrix *a, int i, int j, double value) {
  rows[a->entries] = i;
  columns[a->entries] = j;
  values[a->entries++] = value;
  /* The right-hand side is A times a vector of ones. */
  x[i] += value;
  if (i != j) x[j] += value;
}

int main(int argc, char **argv) {
  oocldl_matrix a = {0};
  oocldl_options *options = oocldl_options_new();
  oocldl_solver *solver = NULL;
  double error = 0;
  int level, rank, has_failed;

  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  a.n = N;
  a.rows = rows;
  a.columns = columns;
  a.values = values;
  for (int i = 0; i < N; i++) {
    add(&a, i, i, 3.5);
    if (i % SIDE > 0) add(&a, i, i - 1, -1);
    if (i >= SIDE) add(&a, i, i - SIDE, -1);
  }

  has_failed = oocldl_options_mpi(options, MPI_COMM_WORLD) || oocldl_factor(&a, options, &solver) ||
               oocldl_solve(solver, 1, x);
  for (int i = 0; i < N; i++) error = fmax(error, fabs(x[i] - 1));
  if (rank == 0) puts(has_failed ? oocldl_message() : oocldl_report(solver));

  oocldl_free(solver);
  oocldl_options_free(options);
  MPI_Finalize();
  return has_failed || !(error < 1e-9);
}
