/* The factor matrix, and its registration as the solver type "oocldl". */

#include "plugin.h"

#define NAME "oocldl"

static void Release(Factor *factor) {
  oocldl_free(factor->solver);
  oocldl_options_free(factor->options);
  factor->solver = NULL;
  factor->options = NULL;
}

/* The first values are analysed too, since a good order for a saddle point depends on them. */
static PetscErrorCode FactorNumeric(Mat F, Mat A, PETSC_UNUSED const MatFactorInfo *info) {
  Factor *factor = (Factor *)F->data;
  WholeMatrix whole;
  oocldl_status status;

  PetscFunctionBegin;
  PetscCall(OocldlGetWholeMatrix(A, F->factortype, &whole));
  status = factor->solver ? oocldl_refactor_input(factor->solver, &whole.input) : OOCLDL_INPUT;
  /* The pattern may have grown. Any other fault of the input comes up again. */
  if (status == OOCLDL_INPUT) {
    oocldl_free(factor->solver);
    status = oocldl_factor_input(&whole.input, NULL, factor->options, &factor->solver);
  }
  PetscCall(OocldlRestoreWholeMatrix(&whole));
  OocldlCall(F, status);
  factor->least_gain = PETSC_MAX_REAL;
  factor->most_gain = 0;
  F->factorerrortype = MAT_FACTOR_NOERROR;
  F->assembled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorSymbolic(Mat F) {
  Factor *factor = (Factor *)F->data;
  const char *prefix = ((PetscObject)F)->prefix;

  PetscFunctionBegin;
  Release(factor);
  factor->options = oocldl_options_new();
  PetscCall(OocldlReadOptions(F));
  /* SLEPc puts the solver of a spectral transformation under this prefix. */
  PetscCall(PetscStrcmp(prefix, "st_", &factor->is_spectral));
  if (prefix && !factor->is_spectral) PetscCall(PetscStrendswith(prefix, "_st_", &factor->is_spectral));
  F->ops->choleskyfactornumeric = FactorNumeric;
  F->ops->lufactornumeric = FactorNumeric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CholeskySymbolic(Mat F, PETSC_UNUSED Mat A, PETSC_UNUSED IS order,
                                       PETSC_UNUSED const MatFactorInfo *info) {
  return FactorSymbolic(F);
}

static PetscErrorCode LUSymbolic(Mat F, PETSC_UNUSED Mat A, PETSC_UNUSED IS rows, PETSC_UNUSED IS columns,
                                 PETSC_UNUSED const MatFactorInfo *info) {
  return FactorSymbolic(F);
}

static PetscErrorCode GetInertia(Mat F, PetscInt *negative, PetscInt *zero, PetscInt *positive) {
  oocldl_solver *solver = ((Factor *)F->data)->solver;
  oocldl_inertia_counts inertia;
  oocldl_figures figures;

  PetscFunctionBegin;
  OocldlCall(F, oocldl_inertia(solver, &inertia));
  OocldlCall(F, oocldl_statistics(solver, &figures));
  if (!figures.inertia_certain) PetscCall(PetscInfo(F, "The inertia may be that of a nearby matrix\n"));
  if (negative) *negative = (PetscInt)inertia.negative;
  if (zero) *zero = (PetscInt)inertia.zero;
  if (positive) *positive = (PetscInt)inertia.positive;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those of the whole factor, on every rank. */
static PetscErrorCode GetInfo(Mat F, PETSC_UNUSED MatInfoType type, MatInfo *info) {
  oocldl_solver *solver = ((Factor *)F->data)->solver;
  oocldl_figures figures = {0};

  PetscFunctionBegin;
  if (solver) OocldlCall(F, oocldl_statistics(solver, &figures));
  PetscCall(PetscMemzero(info, sizeof *info));
  info->block_size = 1;
  info->nz_used = info->nz_allocated = (PetscLogDouble)figures.factor_entries;
  info->memory = (PetscLogDouble)figures.factor_bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Mat F, PetscViewer viewer) {
  oocldl_solver *solver = ((Factor *)F->data)->solver;
  oocldl_inertia_counts inertia;
  oocldl_figures figures;
  PetscViewerFormat format;
  PetscBool is_text;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
  if (!is_text || !solver) PetscFunctionReturn(PETSC_SUCCESS);
  OocldlCall(F, oocldl_statistics(solver, &figures));
  PetscCall(PetscViewerASCIIPrintf(viewer, "oocldl %s: %lld entries in %.1f MiB, %s; %.2e flops\n", oocldl_version(),
                                   (long long)figures.factor_entries, (double)figures.factor_bytes / (1 << 20),
                                   figures.out_of_core ? "out of core" : "in core", figures.flops));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  rank %lld; pivots: %lld of 2x2, %lld delayed, %lld perturbed; %lld fixed rows\n",
                                   (long long)figures.rank, (long long)figures.two_by_two, (long long)figures.delayed,
                                   (long long)figures.perturbed, (long long)figures.fixed_rows));
  if (oocldl_inertia(solver, &inertia) == OOCLDL_OK)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  inertia: %lld positive, %lld negative, %lld zero%s\n",
                                     (long long)inertia.positive, (long long)inertia.negative, (long long)inertia.zero,
                                     figures.inertia_certain ? "" : " (of a nearby matrix)"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  backward error of the last solve: %.1e\n", figures.backward_error));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", oocldl_report(solver)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Mat F) {
  PetscFunctionBegin;
  Release((Factor *)F->data);
  PetscCall(PetscFree(F->data));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolverType(PETSC_UNUSED Mat F, MatSolverType *type) {
  *type = NAME;
  return PETSC_SUCCESS;
}

static PetscErrorCode GetFactor(Mat A, MatFactorType type, Mat *made) {
  Factor *factor;
  Mat F;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &F));
  PetscCall(MatSetSizes(F, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(PetscStrallocpy(NAME, &((PetscObject)F)->type_name));
  PetscCall(MatSetUp(F));
  PetscCall(PetscNew(&factor));
  F->data = factor;
  F->factortype = type;
  F->preallocated = PETSC_TRUE;
  PetscCall(PetscFree(F->solvertype));
  PetscCall(PetscStrallocpy(NAME, &F->solvertype));
  F->ops->choleskyfactorsymbolic = CholeskySymbolic;
  F->ops->lufactorsymbolic = LUSymbolic;
  F->ops->solve = OocldlSolve;
  F->ops->solvetranspose = OocldlSolveTranspose;
  F->ops->matsolve = OocldlMatSolve;
  F->ops->matsolvetranspose = OocldlMatSolveTranspose;
  F->ops->getinertia = GetInertia;
  F->ops->getinfo = GetInfo;
  F->ops->view = View;
  F->ops->destroy = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", GetSolverType));
  *made = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this when it loads liboocldl_petsc. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_oocldl_petsc(void) {
  const MatType types[] = {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ};

  PetscFunctionBegin;
  /* The first package that is registered becomes the default. */
  PetscCall(MatInitializePackage());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscCall(MatSolverTypeRegister(NAME, types[k], MAT_FACTOR_CHOLESKY, GetFactor));
    PetscCall(MatSolverTypeRegister(NAME, types[k], MAT_FACTOR_LU, GetFactor));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
