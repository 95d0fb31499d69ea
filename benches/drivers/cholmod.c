/* Supernodal CHOLMOD, for definite matrices in core. */
#include "driver.h"
#include <string.h>
#include <suitesparse/cholmod.h>

static cholmod_common common;
static cholmod_sparse lower;
static cholmod_factor *cholesky;

void analyse(const Matrix *a) {
  cholmod_start(&common);
  common.print = 0;
  common.supernodal = CHOLMOD_SUPERNODAL;
  lower.nrow = lower.ncol = a->n, lower.nzmax = a->start[a->n];
  lower.p = a->start, lower.i = a->row, lower.x = a->value;
  lower.stype = -1, lower.itype = CHOLMOD_INT, lower.xtype = CHOLMOD_REAL, lower.sorted = lower.packed = 1;
  cholesky = cholmod_analyze(&lower, &common);
  if (!cholesky) fail("the analysis failed", common.status);
}

int factor(void) {
  cholmod_factorize(&lower, cholesky, &common);
  if (common.status != CHOLMOD_OK) fail("the factorization failed", common.status);
  return 1;
}

long negative(void) { return 0; }

void solve(double *b) {
  size_t n = lower.nrow;
  cholmod_dense right = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = b, .xtype = CHOLMOD_REAL};
  cholmod_dense *x = cholmod_solve(CHOLMOD_A, cholesky, &right, &common);
  if (!x) fail("the solve failed", common.status);
  memcpy(b, x->x, n * sizeof(double));
  cholmod_free_dense(&x, &common);
}

void release(void) {
  cholmod_free_factor(&cholesky, &common);
  cholmod_finish(&common);
}
