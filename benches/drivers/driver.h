/* What the timing programs need of a solver, and of common.c. */
#pragma once
#include <stddef.h>

/* The lower triangle by columns, counted from 0. Each column starts with its diagonal entry. */
typedef struct {
  int n, *start, *row;
  double *value;
} Matrix;

/* With the setting `out-of-core`, the factor goes to files in the working folder. */
void analyse(const Matrix *a);
/* Returns 0 if it has enlarged its workspace and must be called again. */
int factor(void);
/* The negative pivots. */
long negative(void);
/* Overwrites b with the solution. */
void solve(double *b);
void release(void);

/* Only MUMPS has these two. The first comes before `analyse`, and has `factor` leave the lower triangle of the Schur
 * complement on the first `count` variables, by rows. */
void keep(int count, double *complement);
void inverse_diagonal(double *diagonal);

/* The value of the word NAME=VALUE among the `settings`, 1 for NAME alone, and else 0. */
extern char **settings;
long setting(const char *name);

Matrix read_matrix(const char *path);
double now(void);
double time_factor(void);
long peak_bytes(void);
/* Zeroed memory; it ends the process if there is none. */
void *allocate(size_t count, size_t size);
_Noreturn void fail(const char *what, long code);
