/* oocldl: sparse symmetric L D L^T under a hard memory budget.
 *
 * Every pointer must be null or valid for what its call says, and text ends in a zero byte. A null pointer is an error
 * unless the call allows it. A handle is for one thread at a time. Complex values are pairs of doubles. */

#ifndef OOCLDL_H
#define OOCLDL_H

/* Generated from the Rust source: OOCLDL_WRITE_HEADER=1 cargo test -p oocldl-c */

#include <stdint.h>

// The outcome of a call. The numbers are the command's exit codes.
typedef enum oocldl_status {
  // Done.
  OOCLDL_OK = 0,
  // A fault in oocldl itself. Free the handle.
  OOCLDL_INTERNAL = 1,
  // A wrong call.
  OOCLDL_USAGE = 2,
  // Data that is malformed, not symmetric or not finite.
  OOCLDL_INPUT = 3,
  // Too little memory; the message has a budget that will do.
  OOCLDL_BUDGET = 4,
  // A full disk, an I/O error or a damaged factor.
  OOCLDL_STORAGE = 5,
  // The tolerance was missed, or the matrix is not as claimed.
  OOCLDL_NUMERICAL = 6,
  // The progress callback asked to stop.
  OOCLDL_CANCELLED = 130,
} oocldl_status;

// A step of the work.
typedef enum oocldl_stage {
  OOCLDL_ANALYSING = 0,
  OOCLDL_FACTORING = 1,
  OOCLDL_SOLVING = 2,
  OOCLDL_INVERTING = 3,
} oocldl_stage;

// The kinds of solve.
typedef enum oocldl_job {
  // A solution that is checked and refined.
  OOCLDL_REFINED = 0,
  // The same for the transpose, which differs only for a Hermitian matrix and for one with fixed rows.
  OOCLDL_TRANSPOSED = 1,
  // One pass over the factor, with no check.
  OOCLDL_PLAIN = 2,
  // With A = G D G^H, where G is the scaled and permuted L, a solve with G. This and the next two make a plain solve.
  OOCLDL_LOWER = 3,
  // A solve with D.
  OOCLDL_DIAGONAL = 4,
  // A solve with G^H.
  OOCLDL_UPPER = 5,
  // A solve with D G^H.
  OOCLDL_DIAGONAL_UPPER = 6,
} oocldl_job;

// The order and the shape of a factor. It serves any matrix whose entries lie in the pattern that it was made from.
typedef struct oocldl_analysis oocldl_analysis;

// Options for all stages.
typedef struct oocldl_options oocldl_options;

// The eigenproblem K x = lambda M x.
typedef struct oocldl_pencil oocldl_pencil;

// The matrix [A B; B^H C], with a factor of A.
typedef struct oocldl_schur oocldl_schur;

// A matrix with its factor.
typedef struct oocldl_solver oocldl_solver;

// A matrix in a file, or in the caller's arrays, which are copied. Start from `{0}`.
//
// The arrays are triplets (`rows` and `columns`), compressed columns (`starts` and `rows`) or compressed rows (`starts`
// and `columns`). Give either triangle, or both if they mirror each other but for rows that are zero off the diagonal.
// Entries may come in any order, and duplicates are summed.
typedef struct oocldl_input {
  // A file in any format that the command reads, which need not fit in memory. All else is then ignored.
  const char *path;
  // The order.
  int64_t n;
  // The number of values.
  int64_t entries;
  const void *rows;
  const void *columns;
  // Where each of the n columns or rows starts, and the last ends.
  const void *starts;
  const double *values;
  // The size of an integer in those three arrays: 4 or 8.
  int32_t index_bytes;
  // What they count from: 0, or 1 as in Fortran.
  int32_t index_base;
  // Not 0 if the values are complex.
  int32_t is_complex;
  // Not 0 if one complex triangle stands for its conjugate transpose too, and not for its plain one.
  int32_t is_hermitian;
  // Not 0 if the entries are the whole matrix, so that one triangle is refused and never mirrored.
  int32_t is_whole;
} oocldl_input;

// What factoring will take if no pivot is delayed. Sizes are in bytes.
typedef struct oocldl_forecast {
  int64_t n;
  int64_t factor_entries;
  double flops;
  // A budget that is enough whatever is delayed, and one under which nothing is written.
  int64_t minimum_memory;
  int64_t in_core_memory;
  // The space that the factor takes in the store.
  int64_t disk;
} oocldl_forecast;

// A list of variables in the caller's array.
typedef struct oocldl_indices {
  const void *values;
  int64_t count;
  // The size of one: 4 or 8.
  int32_t bytes;
  // What they count from: 0, or 1 as in Fortran.
  int32_t base;
} oocldl_indices;

// Messages between the ranks that share a factorization; `oocldl_mpi.h` fills it in for an MPI communicator. Messages
// from one rank to another must keep their order. The callbacks return 0 for success, and are called only on the thread
// that calls the library. None may wait for another rank, but for `receive`.
typedef struct oocldl_transport {
  // It is passed to every callback.
  void *context;
  // The number of this rank, from 0, and the number of ranks.
  int32_t rank;
  int32_t size;
  // Starts to send at most 256 KiB, as MPI_Isend does, and leaves a handle in `*request`.
  int32_t (*start_send)(void *context, int32_t to, const void *bytes, int32_t length, void **request);
  // Sets `*is_done` once the bytes are no longer needed, as MPI_Test does. The handle is then not used again.
  int32_t (*test_send)(void *context, void *request, int32_t *is_done);
  // If a message has arrived, sets `*from` and `*length`, as MPI_Iprobe does. Otherwise it leaves them alone.
  int32_t (*probe)(void *context, int32_t *from, int32_t *length);
  // Takes the message that `probe` has just found.
  int32_t (*receive)(void *context, int32_t from, void *bytes, int32_t length);
  // It is called once, when the last of the options and their solvers is freed. It may be null.
  void (*release)(void *context);
} oocldl_transport;

// How far a call has come.
typedef struct oocldl_progress {
  // The share of the stage that is done, from 0 to 1.
  double fraction;
  // The bytes that have been moved from and to the store.
  int64_t read;
  int64_t written;
  // Both are 0 unless eigenvalues are being sought.
  int64_t eigenvalues_found;
  int64_t eigenvalues_wanted;
  enum oocldl_stage stage;
} oocldl_progress;

// The numbers of positive, negative and zero eigenvalues.
typedef struct oocldl_inertia_counts {
  int64_t positive;
  int64_t negative;
  int64_t zero;
} oocldl_inertia_counts;

// The determinant, as its sign times the exponential of `log_abs`. For a singular matrix those are 0 and minus infinity.
typedef struct oocldl_signed_logarithm {
  double sign_real;
  double sign_imaginary;
  double log_abs;
} oocldl_signed_logarithm;

// The main figures of `oocldl_report`, under the same names.
typedef struct oocldl_figures {
  int64_t rank;
  int64_t factor_entries;
  int64_t factor_bytes;
  double flops;
  int64_t delayed;
  int64_t two_by_two;
  int64_t perturbed;
  int64_t fixed_rows;
  // Of the last solve's worst column, and of the last inversion's checked entries; 0 if there was none.
  double backward_error;
  double inverse_error;
  // 0 or 1.
  int32_t inertia_certain;
  int32_t out_of_core;
} oocldl_figures;

// A sparse matrix in the caller's arrays, which are copied. Give either triangle, or both if they mirror each other.
// Entries may come in any order, and duplicates are summed. Start from `{0}`.
typedef struct oocldl_matrix {
  // The order.
  int64_t n;
  // The length of `rows`.
  int64_t entries;
  // The row of each entry.
  const int64_t *rows;
  // The column of each entry, or null if `starts` is given.
  const int64_t *columns;
  // For compressed columns, where each of the n starts and the last ends; otherwise null.
  const int64_t *starts;
  // The value of each entry.
  const double *values;
  // What the indices and starts count from: 0, or 1 as in Fortran.
  int32_t index_base;
  // Not 0 if the values are complex.
  int32_t is_complex;
  // Not 0 if one complex triangle stands for its conjugate transpose too, and not for its plain one.
  int32_t is_hermitian;
} oocldl_matrix;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the library, such as "0.1.0".
const char *oocldl_version(void);

// Orders a matrix and forecasts its factor. `options` may be null. After a failure `*analysis` is null.
enum oocldl_status oocldl_analyse(const struct oocldl_input *input,
                                  const struct oocldl_options *options,
                                  struct oocldl_analysis **analysis);

// Gives its forecast.
enum oocldl_status oocldl_analysis_forecast(const struct oocldl_analysis *analysis, struct oocldl_forecast *forecast);

// Gives the n variables in the order that it has planned, counted from 0.
enum oocldl_status oocldl_analysis_order(const struct oocldl_analysis *analysis, int64_t *order);

// Frees an analysis, or does nothing for null. Solvers do not depend on it.
void oocldl_analysis_free(struct oocldl_analysis *analysis);

// Analyses a real symmetric or Hermitian K with a positive semi-definite M, or, as in buckling, a positive definite K with
// any M. A null `mass` is the identity, and `options` may be null. After a failure `*pencil` is null.
enum oocldl_status oocldl_pencil_new(const struct oocldl_input *stiffness,
                                     const struct oocldl_input *mass,
                                     const struct oocldl_options *options,
                                     struct oocldl_pencil **pencil);

// The number of eigenvalues from `low` to `high`, ends included, by two factorizations.
enum oocldl_status oocldl_count_eigenvalues(struct oocldl_pencil *pencil, double low, double high, int64_t *count);

// Gives the `count` eigenvalues that are nearest to `sigma`, ascending. Unless it is null, `vectors` gets n values for each,
// which are complex if either matrix is. They are M-orthonormal, or in buckling K-orthonormal.
enum oocldl_status oocldl_eigenvalues_near(struct oocldl_pencil *pencil,
                                           double sigma,
                                           int64_t count,
                                           double *values,
                                           double *vectors);

// The same for all from `low` to `high`. `*found` is at first how many there is room for, and then how many there are. If
// those are more, that is OOCLDL_USAGE.
enum oocldl_status oocldl_eigenvalues_between(struct oocldl_pencil *pencil,
                                              double low,
                                              double high,
                                              int64_t *found,
                                              double *values,
                                              double *vectors);

// Frees a pencil and its temporary files, or does nothing for null.
void oocldl_pencil_free(struct oocldl_pencil *pencil);

// Gives the n entries of the diagonal of the inverse, in about twice the time of the factorization. A few are checked
// against refined solves. A singular matrix, or an error above 1e-3, is OOCLDL_NUMERICAL.
enum oocldl_status oocldl_inverse_diagonal(struct oocldl_solver *solver, double *diagonal);

// The same for the entries in these `rows` and `columns`, of either triangle and in any order. `values` gets one for each.
// Those outside the pattern of the factor take a solve for each of their columns. A few copies of the lists are outside the
// budget.
enum oocldl_status oocldl_inverse_entries(struct oocldl_solver *solver,
                                          const struct oocldl_indices *rows,
                                          const struct oocldl_indices *columns,
                                          double *values);

// The defaults.
struct oocldl_options *oocldl_options_new(void);

// Sets an option by the name and value of the command's flag, such as "memory" and "2GiB". A switch takes "true" or
// "false". After a failure the options are as they were.
enum oocldl_status oocldl_options_set(struct oocldl_options *options, const char *name, const char *value);

// Gives the order of elimination: all variables, from the first pivot to the last. It is copied.
enum oocldl_status oocldl_options_order(struct oocldl_options *options, const struct oocldl_indices *order);

// Gives the scaling: a positive factor for each of the `n` variables, by which its row and its column are multiplied. It
// is copied.
enum oocldl_status oocldl_options_scaling(struct oocldl_options *options,
                                          int64_t n,
                                          const double *factors);

// Shares all that is made with these options among the ranks of a transport, which is copied. This call, and all on the
// solvers but for those that only read their reports, must then be made by every rank, in the same order and with the
// same whole matrix and right-hand sides. All get the same results, or the same failure.
enum oocldl_status oocldl_options_transport(struct oocldl_options *options, const struct oocldl_transport *transport);

// Frees options, or does nothing for null. Solvers have their own copies.
void oocldl_options_free(struct oocldl_options *options);

// Has `callback` told of the progress of all that is made with these options; null takes that back. It is called with
// `context`, on any of the library's threads but never on two at once, and must not call the library. If it returns
// anything but 0, the call ends with OOCLDL_CANCELLED.
enum oocldl_status oocldl_options_progress(struct oocldl_options *options,
                                           int32_t (*callback)(void *context, const struct oocldl_progress *progress),
                                           void *context);

// The number of unknowns, or 0 for null.
int64_t oocldl_n(const struct oocldl_solver *solver);

// 1 if the matrix is complex, so that each value of a right-hand side is two doubles; otherwise 0.
int32_t oocldl_is_complex(const struct oocldl_solver *solver);

// The inertia. A complex symmetric matrix has none, which is OOCLDL_USAGE.
enum oocldl_status oocldl_inertia(const struct oocldl_solver *solver, struct oocldl_inertia_counts *inertia);

// The determinant.
enum oocldl_status oocldl_determinant(const struct oocldl_solver *solver, struct oocldl_signed_logarithm *determinant);

// The main figures of the factor and the last solve.
enum oocldl_status oocldl_statistics(const struct oocldl_solver *solver, struct oocldl_figures *statistics);

// All that is known of the factor and the last solve, under the keys of the command's JSON; null for null. The text is
// valid until this is next called for the solver, or the solver is freed.
const char *oocldl_report(struct oocldl_solver *solver);

// An estimate of the condition number in the 1-norm.
enum oocldl_status oocldl_condition(const struct oocldl_solver *solver, double *condition);

// Gives a basis of the null space: n - rank columns of n values, end to end.
enum oocldl_status oocldl_null_space(const struct oocldl_solver *solver, double *basis);

// Eliminates all but the k `kept` variables. `complement` gets C - B^H inv(A) B, as k whole columns in the order of the
// list. `options` may be null. After a failure `*schur` is null.
enum oocldl_status oocldl_schur_new(const struct oocldl_input *input,
                                    const struct oocldl_indices *kept,
                                    const struct oocldl_options *options,
                                    double *complement,
                                    struct oocldl_schur **schur);

// From `columns` right-hand sides `b` of the whole matrix, with n values each, gives those of the complement, with k each.
enum oocldl_status oocldl_schur_reduce(struct oocldl_schur *schur,
                                       int64_t columns,
                                       const double *b,
                                       double *reduced);

// Replaces those right-hand sides `b` by the solutions for the whole matrix, given the solutions for the complement.
enum oocldl_status oocldl_schur_expand(struct oocldl_schur *schur,
                                       int64_t columns,
                                       double *b,
                                       const double *kept_solutions);

// Frees `schur` in any case, but leaves the solver for A, whose variables are those that were not kept, in their old order.
enum oocldl_status oocldl_schur_into_interior(struct oocldl_schur *schur,
                                              struct oocldl_solver **solver);

// Frees it and its temporary files, or does nothing for null.
void oocldl_schur_free(struct oocldl_schur *schur);

// Analyses and factors a matrix. `options` may be null. After a failure `*solver` is null.
enum oocldl_status oocldl_factor(const struct oocldl_matrix *matrix,
                                 const struct oocldl_options *options,
                                 struct oocldl_solver **solver);

// The same for a file in any format that the command reads. The matrix need not fit in memory.
enum oocldl_status oocldl_factor_file(const char *path,
                                      const struct oocldl_options *options,
                                      struct oocldl_solver **solver);

// The same for a matrix in any form, with an `analysis` of its pattern unless that is null.
enum oocldl_status oocldl_factor_input(const struct oocldl_input *input,
                                       const struct oocldl_analysis *analysis,
                                       const struct oocldl_options *options,
                                       struct oocldl_solver **solver);

// Analyses and factors a matrix straight into a `folder`, with checkpoints. The same call after a kill, or after it was
// cancelled, goes on from the last one; once the factor is finished, it opens that.
enum oocldl_status oocldl_factor_resumably(const struct oocldl_input *input,
                                           const char *folder,
                                           const struct oocldl_options *options,
                                           struct oocldl_solver **solver);

// Opens a saved factor. `options` may be null. After a failure `*solver` is null.
enum oocldl_status oocldl_open(const char *folder, const struct oocldl_options *options, struct oocldl_solver **solver);

// Factors new values whose entries lie in the same pattern, with no new analysis.
enum oocldl_status oocldl_refactor(struct oocldl_solver *solver, const struct oocldl_matrix *matrix);

// The same for a matrix in any form.
enum oocldl_status oocldl_refactor_input(struct oocldl_solver *solver, const struct oocldl_input *input);

// Saves the matrix and the factor. One that is in the folder already is replaced only if `overwrite` is not 0.
enum oocldl_status oocldl_save(const struct oocldl_solver *solver, const char *folder, int32_t overwrite);

// Frees a solver and its temporary files, or does nothing for null.
void oocldl_free(struct oocldl_solver *solver);

// Replaces `columns` right-hand sides of n values each, end to end, by solutions that are checked and refined. They are
// complex if the matrix is. After OOCLDL_NUMERICAL they are the best that were found.
enum oocldl_status oocldl_solve(struct oocldl_solver *solver, int64_t columns, double *b);

// The same for a `job` such as OOCLDL_LOWER, and for columns that start `leading` values apart. If that is more than n,
// they are copied, outside the budget, and what lies between them is left alone.
enum oocldl_status oocldl_solve_job(struct oocldl_solver *solver,
                                    int32_t job,
                                    int64_t columns,
                                    double *b,
                                    int64_t leading);

// A plain solve for `count` right-hand sides that are zero but for some `values`, in these `rows` and `columns`. `x` gets
// the solutions end to end: the `wanted` rows of each, or all n if that is null. Only the parts of the factor between
// those rows and the root are read.
enum oocldl_status oocldl_solve_sparse(const struct oocldl_solver *solver,
                                       int64_t count,
                                       const struct oocldl_indices *rows,
                                       const struct oocldl_indices *columns,
                                       const double *values,
                                       const struct oocldl_indices *wanted,
                                       double *x);

// The cause of this thread's last failure, in UTF-8. It is valid until its next one.
const char *oocldl_message(void);

// If that failure was a budget that was refused, one in bytes that will do for the stage that refused it; otherwise 0.
int64_t oocldl_minimum_memory(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* OOCLDL_H */
