/* Makes every call of the header on a string of beads, whose spectrum and inverse are known exactly. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "oocldl.h"

#define EXPECT(condition)                                                                                              \
  do {                                                                                                                 \
    if (!(condition)) {                                                                                                \
      fprintf(stderr, "line %d: %s; last message: %s\n", __LINE__, #condition, oocldl_message());                      \
      exit(1);                                                                                                         \
    }                                                                                                                  \
  } while (0)
#define SUCCEEDS(call) EXPECT((call) == OOCLDL_OK)
#define NEAR(found, exact) EXPECT(fabs((found) - (exact)) < 1e-9)

enum { N = 40, LEADING = N + 3 };

static int32_t starts[N + 1], columns[3 * N];
static double values[3 * N];

/* Both triangles by rows, counted from 1. The row `fixed` is that of the identity. */
static oocldl_input beads(double diagonal, double end_diagonal, int fixed) {
  oocldl_input a = {0};
  for (int i = 0; i < N; i++) {
    starts[i] = (int32_t)a.entries + 1;
    for (int j = i - 1; j <= i + 1; j++) {
      if (j < 0 || j == N || (i == fixed && j != i)) continue;
      columns[a.entries] = j + 1;
      values[a.entries++] = i == fixed ? 1 : j != i ? -1 : i == 0 || i == N - 1 ? end_diagonal : diagonal;
    }
  }
  starts[N] = (int32_t)a.entries + 1;
  a.n = N;
  a.starts = starts;
  a.columns = columns;
  a.values = values;
  a.index_bytes = 4;
  a.index_base = 1;
  a.is_whole = 1;
  return a;
}

static double eigenvalue(int k) { return 2 - 2 * cos(k * acos(-1) / (N + 1)); }

static double inverse(int i, int j) { return i > j ? inverse(j, i) : (i + 1.0) * (N - j) / (N + 1); }

static oocldl_indices list(const int32_t *indices, int count) {
  oocldl_indices made = {indices, count, 4, 0};
  return made;
}

static void analyses_and_solves(void) {
  oocldl_input a = beads(2, 2, -1);
  oocldl_options *options = oocldl_options_new();
  oocldl_analysis *analysis;
  oocldl_solver *solver;
  oocldl_forecast forecast;
  oocldl_signed_logarithm determinant;
  oocldl_figures figures;
  int32_t backwards[N], rows[] = {7, 30, 2}, places[] = {1, 0, 39};
  oocldl_indices order = list(backwards, N), row_list = list(rows, 3), place_list = list(places, 3);
  int64_t planned[N];
  double scaling[N], b[2 * LEADING] = {0}, x[N], one = 1, condition;

  for (int i = 0; i < N; i++) {
    backwards[i] = N - 1 - i;
    scaling[i] = 1 + i % 2;
  }
  SUCCEEDS(oocldl_options_order(options, &order));
  SUCCEEDS(oocldl_options_scaling(options, N, scaling));
  SUCCEEDS(oocldl_analyse(&a, options, &analysis));
  SUCCEEDS(oocldl_analysis_forecast(analysis, &forecast));
  SUCCEEDS(oocldl_analysis_order(analysis, planned));
  EXPECT(forecast.n == N && forecast.factor_entries >= 2 * N - 1 && planned[0] == N - 1);
  SUCCEEDS(oocldl_factor_input(&a, analysis, options, &solver));
  EXPECT(strstr(oocldl_report(solver), "\"scaling\":\"given\""));
  SUCCEEDS(oocldl_determinant(solver, &determinant));
  NEAR(determinant.sign_real * determinant.log_abs, log(N + 1));
  SUCCEEDS(oocldl_condition(solver, &condition));
  NEAR(condition / (2 * 20 * 21), 1);

  b[3] = b[LEADING + 5] = 1;
  b[N] = 77;
  SUCCEEDS(oocldl_solve_job(solver, OOCLDL_REFINED, 2, b, LEADING));
  NEAR(b[9] + b[LEADING + 9], inverse(9, 3) + inverse(9, 5));
  EXPECT(b[N] == 77 && oocldl_solve_job(solver, OOCLDL_PLAIN, 2, b, N - 1) == OOCLDL_USAGE);
  EXPECT(oocldl_solve_job(solver, 99, 1, b, N) == OOCLDL_USAGE);
  SUCCEEDS(oocldl_statistics(solver, &figures));
  EXPECT(figures.rank == N && figures.inertia_certain && figures.backward_error < 1e-14);
  for (int i = 0; i < N; i++) x[i] = i == 4;
  for (int job = OOCLDL_LOWER; job <= OOCLDL_UPPER; job++) SUCCEEDS(oocldl_solve_job(solver, job, 1, x, N));
  NEAR(x[20], inverse(20, 4));

  row_list.count = 1;
  order = list(&places[1], 1);
  SUCCEEDS(oocldl_solve_sparse(solver, 1, &row_list, &order, &one, &place_list, x));
  NEAR(x[2], inverse(39, 7));
  row_list.count = 3;
  SUCCEEDS(oocldl_inverse_entries(solver, &row_list, &place_list, x));
  for (int k = 0; k < 3; k++) NEAR(x[k], inverse(rows[k], places[k]));
  SUCCEEDS(oocldl_inverse_diagonal(solver, x));
  NEAR(x[11], inverse(11, 11));

  a = beads(1, 1, -1);
  SUCCEEDS(oocldl_refactor_input(solver, &a));
  SUCCEEDS(oocldl_determinant(solver, &determinant));
  EXPECT(determinant.sign_real == -1);
  a = beads(2, 1, -1);
  SUCCEEDS(oocldl_refactor_input(solver, &a));
  SUCCEEDS(oocldl_null_space(solver, x));
  NEAR(x[0], x[N - 1]);
  EXPECT(x[0] != 0 && oocldl_inverse_diagonal(solver, x) == OOCLDL_NUMERICAL);
  oocldl_free(solver);
  oocldl_analysis_free(analysis);

  SUCCEEDS(oocldl_options_set(options, "memory", "1KiB"));
  EXPECT(oocldl_factor_input(&a, NULL, options, &solver) == OOCLDL_BUDGET && oocldl_minimum_memory() > 1024);
  oocldl_options_free(options);
}

static void fixed_rows_and_triangles(void) {
  oocldl_input a = beads(2, 2, 9);
  oocldl_solver *solver;
  int32_t rows[] = {0, 1, 1}, lower[] = {0, 0, 1};
  double b[N] = {0};

  SUCCEEDS(oocldl_factor_input(&a, NULL, NULL, &solver));
  b[9] = 10;
  SUCCEEDS(oocldl_solve(solver, 1, b));
  NEAR(b[3], 4);
  for (int i = 0; i < N; i++) b[i] = i == 3;
  SUCCEEDS(oocldl_solve_job(solver, OOCLDL_TRANSPOSED, 1, b, N));
  NEAR(b[9], 0.4);
  oocldl_free(solver);

  a.n = 2;
  a.entries = 3;
  a.starts = NULL;
  a.rows = rows;
  a.columns = lower;
  a.index_base = 0;
  EXPECT(oocldl_factor_input(&a, NULL, NULL, &solver) == OOCLDL_INPUT && strstr(oocldl_message(), "not symmetric"));
  a.index_bytes = 0;
  EXPECT(oocldl_factor_input(&a, NULL, NULL, &solver) == OOCLDL_USAGE && !solver);
}

static void schur_complement(void) {
  oocldl_input a = beads(2, 2, -1);
  int32_t last = N - 1;
  oocldl_indices kept = list(&last, 1);
  oocldl_schur *schur;
  oocldl_solver *interior;
  double complement, reduced, b[N] = {1};

  SUCCEEDS(oocldl_schur_new(&a, &kept, NULL, &complement, &schur));
  NEAR(1 / complement, inverse(last, last));
  SUCCEEDS(oocldl_schur_reduce(schur, 1, b, &reduced));
  reduced /= complement;
  SUCCEEDS(oocldl_schur_expand(schur, 1, b, &reduced));
  NEAR(b[17], inverse(17, 0));
  SUCCEEDS(oocldl_schur_into_interior(schur, &interior));
  EXPECT(oocldl_n(interior) == N - 1);
  oocldl_free(interior);
  oocldl_schur_free(NULL);
}

static void eigenvalues(void) {
  oocldl_input k = beads(2, 2, -1);
  oocldl_pencil *pencil;
  int64_t count = 0;
  double found[4], vectors[4 * N];

  SUCCEEDS(oocldl_pencil_new(&k, NULL, NULL, &pencil));
  SUCCEEDS(oocldl_count_eigenvalues(pencil, 0, 2, &count));
  EXPECT(count == N / 2);
  SUCCEEDS(oocldl_eigenvalues_near(pencil, 0, 2, found, vectors));
  NEAR(found[1], eigenvalue(2));
  NEAR(fabs(vectors[0]), sqrt(2.0 / (N + 1)) * sin(acos(-1) / (N + 1)));
  count = 4;
  SUCCEEDS(oocldl_eigenvalues_between(pencil, 0.01, 0.1, &count, found, NULL));
  EXPECT(count == 3);
  NEAR(found[2], eigenvalue(4));
  EXPECT(oocldl_eigenvalues_between(pencil, 0, 2, &count, found, NULL) == OOCLDL_USAGE && count == N / 2);
  oocldl_pencil_free(pencil);
}

static int32_t cancel_while_asked(void *is_asked, const oocldl_progress *progress) {
  return *(int *)is_asked && progress->stage == OOCLDL_FACTORING;
}

static void cancelling_and_resuming(const char *folder) {
  oocldl_input a = beads(2, 2, -1);
  oocldl_options *options = oocldl_options_new();
  oocldl_solver *solver;
  oocldl_inertia_counts inertia;
  int is_asked = 1;

  SUCCEEDS(oocldl_options_progress(options, cancel_while_asked, &is_asked));
  EXPECT(oocldl_factor_resumably(&a, folder, options, &solver) == OOCLDL_CANCELLED);
  is_asked = 0;
  SUCCEEDS(oocldl_factor_resumably(&a, folder, options, &solver));
  oocldl_free(solver);
  SUCCEEDS(oocldl_open(folder, NULL, &solver));
  SUCCEEDS(oocldl_inertia(solver, &inertia));
  EXPECT(inertia.positive == N);
  oocldl_free(solver);
  oocldl_options_free(options);
}

/* It takes a folder that it may make, and the version that the library should have. */
int main(int argc, char **argv) {
  EXPECT(argc == 3 && !strcmp(oocldl_version(), argv[2]));
  analyses_and_solves();
  fixed_rows_and_triangles();
  schur_complement();
  eigenvalues();
  cancelling_and_resuming(argv[1]);
  return 0;
}
