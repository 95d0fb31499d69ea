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
#include <time.h>

/* The peers are spared the last step to oocldl's default of 5e-15. */
static const double TOLERANCE = 1e-14;
enum { MOST_STEPS = 10 };

static char **settings;

long setting(const char *name) {
  size_t length = strlen(name);
  for (char **word = settings; *word; word++)
    if (strncmp(*word, name, length) == 0) return (*word)[length] == '=' ? atol(*word + length + 1) : 1;
  return 0;
}

void fail(const char *what, long code) {
  printf("{\"error\": {\"message\": \"%s (%ld)\"}}\n", what, code);
  exit(1);
}

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count, size);
  if (!memory) fail("out of memory", count * size);
  return memory;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* As oocldl measures it. getrusage would count the parent's pages from before the exec too. */
static long peak_bytes(void) {
  FILE *status = fopen("/proc/self/status", "r");
  char line[256];
  long kibibytes = 0;
  if (!status) fail("cannot read the peak memory", 0);
  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &kibibytes);
  fclose(status);
  return kibibytes << 10;
}

static Matrix read_matrix(const char *path) {
  FILE *file = fopen(path, "r");
  char line[1024] = "%";
  Matrix a;
  int listed, entries = 0, columns = 0;
  if (!file) fail("cannot open the matrix", 0);
  while (line[0] == '%' && fgets(line, sizeof line, file)) {}
  if (sscanf(line, "%d %*d %d", &a.n, &listed) != 2 || a.n < 1 || listed < 0) fail("bad sizes", 0);
  a.start = allocate(a.n + 1L, sizeof(int));
  a.row = allocate((size_t)listed + a.n, sizeof(int));
  a.value = allocate((size_t)listed + a.n, sizeof(double));
  for (int k = 0; k <= listed; k++) {
    int i = a.n, j = a.n;
    double value = 0;
    if (k < listed && (fscanf(file, "%d %d %lf", &i, &j, &value) != 3 || j < 1 || i > a.n)) fail("bad entry", k + 1);
    /* PARDISO needs every diagonal entry, so each column starts with a zero. */
    for (; columns < j; columns++) a.start[columns] = entries, a.row[entries++] = columns;
    if (j < columns || i < j || (i > j && i - 1 <= a.row[entries - 1])) fail("entry out of order", k + 1);
    if (i == j) a.value[a.start[j - 1]] += value;
    else a.row[entries] = i - 1, a.value[entries++] = value;
  }
  a.start[a.n] = entries;
  fclose(file);
  return a;
}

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

/* Only the last attempt counts, since a user would find the size of the workspace once. */
static double time_factor(void) {
  double attempted = now();
  while (!factor()) attempted = now();
  return now() - attempted;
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
