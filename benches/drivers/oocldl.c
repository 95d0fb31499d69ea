/* oocldl through its C interface, for the time of a refactorization as a caller sees it: from triplets, with scaling.
 * Its "analysis" includes a first factorization. */
#include "driver.h"
#include <oocldl.h>
#include <stdlib.h>

static oocldl_matrix triplets;
static oocldl_solver *solver;

static void check(oocldl_status status) {
  if (status != OOCLDL_OK) fail("a call failed", status);
}

void analyse(const Matrix *a) {
  int entries = a->start[a->n];
  int64_t *rows = allocate(entries, sizeof(int64_t)), *columns = allocate(entries, sizeof(int64_t));
  for (int j = 0; j < a->n; j++)
    for (int k = a->start[j]; k < a->start[j + 1]; k++) rows[k] = a->row[k], columns[k] = j;
  triplets = (oocldl_matrix){.n = a->n, .entries = entries, .rows = rows, .columns = columns, .values = a->value};
  oocldl_options *options = oocldl_options_new();
  const char *threads = getenv("OMP_NUM_THREADS");
  if (threads) check(oocldl_options_set(options, "threads", threads));
  if (setting("reuse-scaling")) check(oocldl_options_set(options, "reuse-scaling", "true"));
  check(oocldl_factor(&triplets, options, &solver));
  oocldl_options_free(options);
}

int factor(void) {
  check(oocldl_refactor(solver, &triplets));
  return 1;
}

long negative(void) {
  oocldl_inertia_counts inertia;
  check(oocldl_inertia(solver, &inertia));
  return inertia.negative;
}

void solve(double *b) { check(oocldl_solve(solver, 1, b)); }

void release(void) { oocldl_free(solver); }
