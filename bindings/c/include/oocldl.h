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
} oocldl_status;

// Options for all stages.
typedef struct oocldl_options oocldl_options;

// A matrix with its factor.
typedef struct oocldl_solver oocldl_solver;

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

// The numbers of positive, negative and zero eigenvalues.
typedef struct oocldl_inertia_counts {
  int64_t positive;
  int64_t negative;
  int64_t zero;
} oocldl_inertia_counts;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The defaults.
struct oocldl_options *oocldl_options_new(void);

// Sets an option by the name and value of the command's flag, such as "memory" and "2GiB". A switch takes "true" or
// "false". After a failure the options are as they were.
enum oocldl_status oocldl_options_set(struct oocldl_options *options, const char *name, const char *value);

// Shares all that is made with these options among the ranks of a transport, which is copied. This call, and all on the
// solvers but for those that only read their reports, must then be made by every rank, in the same order and with the
// same whole matrix and right-hand sides. All get the same results, or the same failure.
enum oocldl_status oocldl_options_transport(struct oocldl_options *options, const struct oocldl_transport *transport);

// Frees options, or does nothing for null. Solvers have their own copies.
void oocldl_options_free(struct oocldl_options *options);

// Analyses and factors a matrix. `options` may be null. After a failure `*solver` is null.
enum oocldl_status oocldl_factor(const struct oocldl_matrix *matrix,
                                 const struct oocldl_options *options,
                                 struct oocldl_solver **solver);

// The same for a file in any format that the command reads. The matrix need not fit in memory.
enum oocldl_status oocldl_factor_file(const char *path,
                                      const struct oocldl_options *options,
                                      struct oocldl_solver **solver);

// Opens a saved factor. `options` may be null. After a failure `*solver` is null.
enum oocldl_status oocldl_open(const char *folder, const struct oocldl_options *options, struct oocldl_solver **solver);

// Factors new values whose entries lie in the same pattern, with no new analysis.
enum oocldl_status oocldl_refactor(struct oocldl_solver *solver, const struct oocldl_matrix *matrix);

// Replaces `columns` right-hand sides of n values each, end to end, by solutions that are checked and refined. They are
// complex if the matrix is. After OOCLDL_NUMERICAL they are the best that were found.
enum oocldl_status oocldl_solve(struct oocldl_solver *solver, int64_t columns, double *b);

// The number of unknowns, or 0 for null.
int64_t oocldl_n(const struct oocldl_solver *solver);

// 1 if the matrix is complex, so that each value of a right-hand side is two doubles; otherwise 0.
int32_t oocldl_is_complex(const struct oocldl_solver *solver);

// The inertia. A complex symmetric matrix has none, which is OOCLDL_USAGE.
enum oocldl_status oocldl_inertia(const struct oocldl_solver *solver, struct oocldl_inertia_counts *inertia);

// All that is known of the factor and the last solve, under the keys of the command's JSON; null for null. The text is
// valid until this is next called for the solver, or the solver is freed.
const char *oocldl_report(struct oocldl_solver *solver);

// Saves the matrix and the factor. One that is in the folder already is replaced only if `overwrite` is not 0.
enum oocldl_status oocldl_save(const struct oocldl_solver *solver, const char *folder, int32_t overwrite);

// Frees a solver and its temporary files, or does nothing for null.
void oocldl_free(struct oocldl_solver *solver);

// The cause of this thread's last failure, in UTF-8. It is valid until its next one.
const char *oocldl_message(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* OOCLDL_H */
