/* What driver.c needs of a solver. */
#pragma once
#include <stddef.h>

/* The lower triangle by columns, counted from 0. Each column starts with its diagonal entry. */
typedef struct {
  int n, *start, *row;
  double *value;
} Matrix;

/* The value of the word NAME=VALUE among the arguments, 1 for NAME alone, and else 0. */
long setting(const char *name);

/* With the setting `out-of-core`, the factor goes to files in the working folder. */
void analyse(const Matrix *a);
/* Returns 0 if it has enlarged its workspace and must be called again. */
int factor(void);
/* The negative pivots. */
long negative(void);
/* Overwrites b with the solution. */
void solve(double *b);
void release(void);

/* Zeroed memory; it ends the process if there is none. */
void *allocate(size_t count, size_t size);
_Noreturn void fail(const char *what, long code);
