/* Times one solver on A x = A·1, and prints JSON with the keys of `oocldl solve --json`.
 *
 *   SOLVER MATRIX [definite] [out-of-core=MEBIBYTES] [refactor=TIMES] [metis] [matching] [reuse-scaling]
 *
 * MATRIX must list its lower triangle, sorted by column and row. With `refactor`, the time of the factorization is the
 * least of so many more.
 */
#include "driver.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The peers are spared the last step to oocldl's default of 5e-15. */
static const double TOLERANCE = 1e-14;
enum { MOST_STEPS = 10 };

/* y += sign·A·x */
static void add_product(const Matrix *a, double sign, const double *x, double *y) {
  for (int j = 0; j < a->n; j++)
    for (int k = a->start[j]; k < a->start[j + 1]; k++) {
      y[a->row[k]] += sign * a->value[k] * x[j];
      if (a->row[k] != j) y[j] += sign * a->value[k] * x[a->row[k]];
    }
}

static double vector_norm(const double *x, int n) {
  double largest = 0;
  for (int i = 0; i < n; i++) {
    if (!isfinite(x[i])) fail("not finite in row", i + 1);
    largest = fmax(largest, fabs(x[i]));
  }
  return largest;
}

static double matrix_norm(const Matrix *a) {
  double *sums = allocate(a->n, sizeof(double));
  for (int j = 0; j < a->n; j++)
    for (int k = a->start[j]; k < a->start[j + 1]; k++) {
      sums[a->row[k]] += fabs(a->value[k]);
      if (a->row[k] != j) sums[j] += fabs(a->value[k]);
    }
  double norm = vector_norm(sums, a->n);
  free(sums);
  return norm;
}

/* Refines x, and returns its backward error ‖b − Ax‖∞ / (‖A‖∞‖x‖∞ + ‖b‖∞). */
static double refine(const Matrix *a, const double *b, double *x) {
  double *residual = allocate(a->n, sizeof(double)), a_norm = matrix_norm(a), error;
  for (int step = 0;; step++) {
    memcpy(residual, b, a->n * sizeof(double));
    add_product(a, -1, x, residual);
    error = vector_norm(residual, a->n) / (a_norm * vector_norm(x, a->n) + vector_norm(b, a->n));
    if (error <= TOLERANCE || step == MOST_STEPS) break;
    solve(residual);
    for (int i = 0; i < a->n; i++) x[i] += residual[i];
  }
  free(residual);
  return error;
}

int main(int count, char **words) {
  if (count < 2) fail("expected MATRIX [SETTINGS]", 0);
  settings = words + 2;
  Matrix a = read_matrix(words[1]);
  double *b = allocate(a.n, sizeof(double)), *x = allocate(a.n, sizeof(double));
  for (int i = 0; i < a.n; i++) x[i] = 1;
  add_product(&a, 1, x, b);
  memcpy(x, b, a.n * sizeof(double));

  double started = now();
  analyse(&a);
  double analysing = now() - started, factoring = time_factor();
  for (long again = setting("refactor"); again > 0; again--) factoring = fmin(factoring, time_factor());
  double factored = now();
  solve(x);
  double solved = now();
  double error = refine(&a, b, x);
  double refined = now();
  printf("{\"n\": %d, \"seconds\": {\"analyse\": %e, \"factor\": %e, \"solve\": %e, \"refine\": %e}, "
         "\"memory\": {\"peak\": %ld}, \"inertia\": {\"negative\": %ld}, \"backward_error\": %e}\n",
         a.n, analysing, factoring, solved - factored, refined - solved, peak_bytes(), negative(), error);
  release();
}
