/* The options -mat_oocldl_NAME, under the prefix of the factor. */

#include "plugin.h"

#if !defined(PETSC_HAVE_MPIUNI)
#include "oocldl_mpi.h"
#endif

typedef enum { VALUE, SWITCH, LIST } Form;

static const struct {
  const char *name;
  Form form;
  const char *help;
} OPTIONS[] = {
    {"memory", VALUE, "The budget of each rank, such as 2GiB"},
    {"threads", VALUE, "The compute threads of each rank"},
    {"store", LIST, "Folders for temporary files"},
    {"max_file_size", VALUE, "The size of a temporary file"},
    {"direct_io", SWITCH, "Bypass the page cache"},
    {"phase_fill", VALUE, "The share of the free memory that a phase is planned to fill"},
    {"ordering", VALUE, "auto, dissection, metis, amd, matching or natural"},
    {"scaling", VALUE, "auto, none, ruiz, ruiz1, log or matching"},
    {"reuse_scaling", SWITCH, "Keep the scaling for new values"},
    {"precision", VALUE, "Of the factor: double, mixed or single"},
    {"compress", VALUE, "The tolerance of low-rank tiles, such as 1e-5"},
    {"threshold", VALUE, "The pivot threshold, from 0 to 0.5"},
    {"zero_tolerance", VALUE, "A column this small, after scaling, is a zero pivot"},
    {"static_pivot", VALUE, "Never delay a pivot, and raise smaller ones to this size"},
    {"positive_definite", SWITCH, "Skip the pivot search, and fail if the matrix is not positive definite"},
    {"fall_back_to_indefinite", SWITCH, "If that claim proves false, factor the matrix as indefinite"},
    {"refuse_singular", SWITCH, "Fail if the matrix is singular"},
    {"tolerance", VALUE, "The backward error to reach"},
    {"no_refine", SWITCH, "Do one plain solve, whatever its error"},
    {"kernel", VALUE, "The instruction set of the dense kernels"},
    {"block_width", VALUE, "The most columns in a block"},
    {"merge_threshold", VALUE, "Supernodes with fewer columns are merged into their parents"},
};

enum { MOST_FOLDERS = 32 };

/* A Krylov method that inverts A - sigma M finds lambda - sigma to about 1e-17 times the spread of the gains of its
 * solves. This keeps that within SLEPc's default tolerance. */
static const PetscReal MOST_SPREAD = 1e9;

/* The command spells the names with hyphens and PETSc with underscores, so both are taken. */
static PetscErrorCode GetFlag(const char *prefix, const char *name, char *flag, size_t size) {
  static const char START[] = "-mat_oocldl_";
  PetscBool has_hyphens;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(flag, size, "%s%s", START, name));
  for (char *letter = flag + sizeof START - 1; *letter; letter++) *letter = *letter == '_' ? '-' : *letter;
  PetscCall(PetscOptionsHasName(NULL, prefix, flag, &has_hyphens));
  if (!has_hyphens) PetscCall(PetscSNPrintf(flag, size, "%s%s", START, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OocldlReadOptions(Mat F) {
  Factor *factor = (Factor *)F->data;
  oocldl_options *options = factor->options;
  MPI_Comm comm = PetscObjectComm((PetscObject)F);
  const char *prefix = ((PetscObject)F)->prefix;
  PetscMPIInt size, job_size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &job_size));
#if !defined(PETSC_HAVE_MPIUNI)
  if (size > 1) OocldlCall(F, oocldl_options_mpi(options, comm));
#endif
  /* The solver of a subdomain does not know how many others run on its cores. */
  if (size < job_size) OocldlCall(F, oocldl_options_set(options, "threads", "1"));

  PetscOptionsBegin(comm, prefix, "oocldl options", "Mat");
  factor->most_spread = MOST_SPREAD;
  PetscCall(PetscOptionsReal("-mat_oocldl_spread", "In shift-and-invert, the most that the gains of solves may differ",
                             NULL, MOST_SPREAD, &factor->most_spread, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(OPTIONS); k++) {
    const char *name = OPTIONS[k].name, *help = OPTIONS[k].help;
    char flag[64], value[256], *folders[MOST_FOLDERS];
    PetscInt count = MOST_FOLDERS;
    PetscBool is_given, is_on;

    PetscCall(GetFlag(prefix, name, flag, sizeof flag));
    switch (OPTIONS[k].form) {
    case VALUE:
      PetscCall(PetscOptionsString(flag, help, NULL, "", value, sizeof value, &is_given));
      if (is_given) OocldlCall(F, oocldl_options_set(options, name, value));
      break;
    case SWITCH:
      PetscCall(PetscOptionsBool(flag, help, NULL, PETSC_FALSE, &is_on, &is_given));
      if (is_given) OocldlCall(F, oocldl_options_set(options, name, is_on ? "true" : "false"));
      break;
    case LIST:
      PetscCall(PetscOptionsStringArray(flag, help, NULL, folders, &count, &is_given));
      for (PetscInt place = 0; is_given && place < count; place++) {
        OocldlCall(F, oocldl_options_set(options, name, folders[place]));
        PetscCall(PetscFree(folders[place]));
      }
    }
  }
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
