/* MKL PARDISO. It takes the upper triangle by rows, which is the lower one by columns. */
#include "driver.h"
#include <mkl.h>
#include <stdio.h>
#include <stdlib.h>

enum { ANALYSE = 11, FACTOR = 22, SOLVE = 33, RELEASE = -1, DEFINITE = 2, INDEFINITE = -2 };

static void *handle[64];
static MKL_INT iparm[64];
static Matrix matrix;
static double *work;

/* MKL asks this before it takes its vector kernels. */
int mkl_serv_intel_cpu_true(void) { return 1; }

static void run(MKL_INT phase, double *b, const char *failure) {
  MKL_INT one = 1, type = setting("definite") ? DEFINITE : INDEFINITE, messages = 0, error = 0;
  pardiso(handle, &one, &one, &type, &phase, &matrix.n, matrix.value, matrix.start, matrix.row, NULL, &one, iparm,
          &messages, b, work, &error);
  if (error) fail(failure, error);
}

void analyse(const Matrix *a) {
  int mebibytes = setting("out-of-core");
  matrix = *a;
  work = allocate(a->n, sizeof(double));
  iparm[0] = 1;  /* these settings, not the defaults */
  iparm[1] = 3;  /* parallel nested dissection */
  iparm[5] = 1;  /* the solution overwrites b */
  iparm[9] = 8;  /* small pivots are raised to 1e-8 */
  iparm[20] = 1; /* 1×1 and 2×2 pivots */
  iparm[34] = 1; /* indices count from 0 */
  iparm[10] = iparm[12] = setting("matching");
  if (mebibytes > 0) {
    char size[16];
    snprintf(size, sizeof size, "%d", mebibytes);
    setenv("MKL_PARDISO_OOC_MAX_CORE_SIZE", size, 1);
    iparm[59] = 2; /* out of core */
  }
  run(ANALYSE, NULL, "the analysis failed");
}

int factor(void) {
  run(FACTOR, NULL, "the factorization failed");
  return 1;
}

long negative(void) { return setting("definite") ? 0 : iparm[22]; }

void solve(double *b) { run(SOLVE, b, "the solve failed"); }

void release(void) { run(RELEASE, NULL, "the release failed"); }
