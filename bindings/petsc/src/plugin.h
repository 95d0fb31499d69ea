/* What the files of the plug-in share. */

#ifndef OOCLDL_PLUGIN_H
#define OOCLDL_PLUGIN_H

#include <petsc/private/matimpl.h>

#include "oocldl.h"

#if !defined(PETSC_USE_REAL_DOUBLE)
#error "oocldl needs a PETSc in double precision"
#endif

/* The data of a factor matrix. On several ranks, each has a handle of the one factorization that they share. */
typedef struct {
  oocldl_options *options;
  oocldl_solver *solver;
  /* Whether it serves a spectral transformation; the least and most that a solve has magnified a vector; and the limit
   * on the ratio of those. */
  PetscBool is_spectral;
  PetscReal least_gain, most_gain, most_spread;
} Factor;

/* A whole matrix by rows, and what has to be given back once the library has copied it. */
typedef struct {
  oocldl_input input;
  PetscInt *starts, *columns;
  PetscScalar *values;
  Mat lender;
} WholeMatrix;

/* Raises the library's last message as a PETSc error. All ranks get the same status from the library. */
#define OocldlCall(F, call)                                                                                            \
  do {                                                                                                                 \
    oocldl_status status_ = (call);                                                                                    \
    PetscCheck(status_ == OOCLDL_OK, PetscObjectComm((PetscObject)(F)), OocldlErrorCode(status_), "oocldl: %s",        \
               oocldl_message());                                                                                      \
  } while (0)

static inline PetscErrorCode OocldlErrorCode(oocldl_status status) {
  switch (status) {
  case OOCLDL_USAGE: return PETSC_ERR_ARG_OUTOFRANGE;
  case OOCLDL_INPUT: return PETSC_ERR_ARG_WRONG;
  case OOCLDL_NUMERICAL: return PETSC_ERR_NOT_CONVERGED;
  /* PETSc prints no message with the code for a lack of memory. */
  default: return PETSC_ERR_LIB;
  }
}

PETSC_INTERN PetscErrorCode OocldlReadOptions(Mat F);

PETSC_INTERN PetscErrorCode OocldlGetWholeMatrix(Mat A, MatFactorType type, WholeMatrix *whole);
PETSC_INTERN PetscErrorCode OocldlRestoreWholeMatrix(WholeMatrix *whole);
PETSC_INTERN PetscErrorCode OocldlShare(MPI_Comm comm, void *all, size_t size, const PetscInt *ranges);

PETSC_INTERN PetscErrorCode OocldlSolve(Mat F, Vec b, Vec x);
PETSC_INTERN PetscErrorCode OocldlSolveTranspose(Mat F, Vec b, Vec x);
PETSC_INTERN PetscErrorCode OocldlMatSolve(Mat F, Mat B, Mat X);
PETSC_INTERN PetscErrorCode OocldlMatSolveTranspose(Mat F, Mat B, Mat X);

#endif
