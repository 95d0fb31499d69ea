! The C interface of oocldl, for Fortran 2018. Compile this file with your program, and link to liboocldl_c.
!
! oocldl.h describes the calls. Handles are of type c_ptr, and c_null_ptr stands for default options or for no analysis.
! Arrays of values are real(c_double) or complex(c_double_complex), as the matrix is. Text must end in c_null_char.
! Since Fortran ignores case, the status OOCLDL_INPUT is OOCLDL_INPUT_ERROR here.
module oocldl
  use, intrinsic :: iso_c_binding
  implicit none
  private :: real_triplets, complex_triplets, triplet_places

  enum, bind(c)
    enumerator :: OOCLDL_OK = 0, OOCLDL_INTERNAL, OOCLDL_USAGE, OOCLDL_INPUT_ERROR, OOCLDL_BUDGET, OOCLDL_STORAGE
    enumerator :: OOCLDL_NUMERICAL, OOCLDL_CANCELLED = 130
  end enum

  enum, bind(c)
    enumerator :: OOCLDL_REFINED = 0, OOCLDL_TRANSPOSED, OOCLDL_PLAIN
    enumerator :: OOCLDL_LOWER, OOCLDL_DIAGONAL, OOCLDL_UPPER, OOCLDL_DIAGONAL_UPPER
  end enum

  enum, bind(c)
    enumerator :: OOCLDL_ANALYSING = 0, OOCLDL_FACTORING, OOCLDL_SOLVING, OOCLDL_INVERTING
  end enum

  type, bind(c) :: oocldl_input
    type(c_ptr) :: path = c_null_ptr
    integer(c_int64_t) :: n = 0, entries = 0
    type(c_ptr) :: rows = c_null_ptr, columns = c_null_ptr, starts = c_null_ptr, values = c_null_ptr
    integer(c_int32_t) :: index_bytes = storage_size(0) / 8, index_base = 1
    integer(c_int32_t) :: is_complex = 0, is_hermitian = 0, is_whole = 0
  end type

  type, bind(c) :: oocldl_indices
    type(c_ptr) :: values = c_null_ptr
    integer(c_int64_t) :: count = 0
    integer(c_int32_t) :: bytes = storage_size(0) / 8, base = 1
  end type

  type, bind(c) :: oocldl_forecast
    integer(c_int64_t) :: n, factor_entries
    real(c_double) :: flops
    integer(c_int64_t) :: minimum_memory, in_core_memory, disk
  end type

  type, bind(c) :: oocldl_progress
    real(c_double) :: fraction
    integer(c_int64_t) :: read, written, eigenvalues_found, eigenvalues_wanted
    integer(c_int) :: stage
  end type

  type, bind(c) :: oocldl_inertia_counts
    integer(c_int64_t) :: positive, negative, zero
  end type

  type, bind(c) :: oocldl_signed_logarithm
    real(c_double) :: sign_real, sign_imaginary, log_abs
  end type

  type, bind(c) :: oocldl_figures
    integer(c_int64_t) :: rank, factor_entries, factor_bytes
    real(c_double) :: flops
    integer(c_int64_t) :: delayed, two_by_two, perturbed, fixed_rows
    real(c_double) :: backward_error, inverse_error
    integer(c_int32_t) :: inertia_certain, out_of_core
  end type

  ! Describes a matrix in arrays of default integers that count from 1. They must be targets, and outlive the result.
  interface oocldl_triplets
    module procedure real_triplets, complex_triplets
  end interface

  interface
    type(c_ptr) function oocldl_version() bind(c)
      import
    end function

    type(c_ptr) function oocldl_message() bind(c)
      import
    end function

    integer(c_int64_t) function oocldl_minimum_memory() bind(c)
      import
    end function

    type(c_ptr) function oocldl_options_new() bind(c)
      import
    end function

    integer(c_int) function oocldl_options_set(options, name, value) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function oocldl_options_order(options, order) bind(c)
      import
      type(c_ptr), value :: options
      type(oocldl_indices), intent(in) :: order
    end function

    integer(c_int) function oocldl_options_scaling(options, n, factors) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: factors(*)
    end function

    integer(c_int) function oocldl_options_progress(options, callback, context) bind(c)
      import
      type(c_ptr), value :: options
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
    end function

    subroutine oocldl_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine

    integer(c_int) function oocldl_analyse(input, options, analysis) bind(c)
      import
      type(oocldl_input), intent(in) :: input
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: analysis
    end function

    integer(c_int) function oocldl_analysis_forecast(analysis, forecast) bind(c)
      import
      type(c_ptr), value :: analysis
      type(oocldl_forecast), intent(out) :: forecast
    end function

    integer(c_int) function oocldl_analysis_order(analysis, order) bind(c)
      import
      type(c_ptr), value :: analysis
      integer(c_int64_t), intent(out) :: order(*)
    end function

    subroutine oocldl_analysis_free(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
    end subroutine

    integer(c_int) function oocldl_factor_file(path, options, solver) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function oocldl_factor_input(input, analysis, options, solver) bind(c)
      import
      type(oocldl_input), intent(in) :: input
      type(c_ptr), value :: analysis, options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function oocldl_factor_resumably(input, folder, options, solver) bind(c)
      import
      type(oocldl_input), intent(in) :: input
      character(kind=c_char), intent(in) :: folder(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function oocldl_open(folder, options, solver) bind(c)
      import
      character(kind=c_char), intent(in) :: folder(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function oocldl_refactor_input(solver, input) bind(c)
      import
      type(c_ptr), value :: solver
      type(oocldl_input), intent(in) :: input
    end function

    integer(c_int) function oocldl_save(solver, folder, overwrite) bind(c)
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: folder(*)
      integer(c_int32_t), value :: overwrite
    end function

    subroutine oocldl_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    integer(c_int) function oocldl_solve(solver, columns, b) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: columns
      type(*), intent(inout) :: b(*)
    end function

    integer(c_int) function oocldl_solve_job(solver, job, columns, b, leading) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int32_t), value :: job
      integer(c_int64_t), value :: columns
      type(*), intent(inout) :: b(*)
      integer(c_int64_t), value :: leading
    end function

    integer(c_int) function oocldl_solve_sparse(solver, count, rows, columns, values, wanted, x) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      type(oocldl_indices), intent(in) :: rows, columns
      type(*), intent(in) :: values(*)
      type(oocldl_indices), intent(in), optional :: wanted
      type(*), intent(inout) :: x(*)
    end function

    integer(c_int64_t) function oocldl_n(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int32_t) function oocldl_is_complex(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function oocldl_inertia(solver, inertia) bind(c)
      import
      type(c_ptr), value :: solver
      type(oocldl_inertia_counts), intent(out) :: inertia
    end function

    integer(c_int) function oocldl_determinant(solver, determinant) bind(c)
      import
      type(c_ptr), value :: solver
      type(oocldl_signed_logarithm), intent(out) :: determinant
    end function

    integer(c_int) function oocldl_statistics(solver, statistics) bind(c)
      import
      type(c_ptr), value :: solver
      type(oocldl_figures), intent(out) :: statistics
    end function

    type(c_ptr) function oocldl_report(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function oocldl_condition(solver, condition) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(out) :: condition
    end function

    integer(c_int) function oocldl_null_space(solver, basis) bind(c)
      import
      type(c_ptr), value :: solver
      type(*), intent(inout) :: basis(*)
    end function

    integer(c_int) function oocldl_inverse_diagonal(solver, diagonal) bind(c)
      import
      type(c_ptr), value :: solver
      type(*), intent(inout) :: diagonal(*)
    end function

    integer(c_int) function oocldl_inverse_entries(solver, rows, columns, values) bind(c)
      import
      type(c_ptr), value :: solver
      type(oocldl_indices), intent(in) :: rows, columns
      type(*), intent(inout) :: values(*)
    end function

    integer(c_int) function oocldl_schur_new(input, kept, options, complement, schur) bind(c)
      import
      type(oocldl_input), intent(in) :: input
      type(oocldl_indices), intent(in) :: kept
      type(c_ptr), value :: options
      type(*), intent(inout) :: complement(*)
      type(c_ptr), intent(out) :: schur
    end function

    integer(c_int) function oocldl_schur_reduce(schur, columns, b, reduced) bind(c)
      import
      type(c_ptr), value :: schur
      integer(c_int64_t), value :: columns
      type(*), intent(in) :: b(*)
      type(*), intent(inout) :: reduced(*)
    end function

    integer(c_int) function oocldl_schur_expand(schur, columns, b, kept_solutions) bind(c)
      import
      type(c_ptr), value :: schur
      integer(c_int64_t), value :: columns
      type(*), intent(inout) :: b(*)
      type(*), intent(in) :: kept_solutions(*)
    end function

    integer(c_int) function oocldl_schur_into_interior(schur, solver) bind(c)
      import
      type(c_ptr), value :: schur
      type(c_ptr), intent(out) :: solver
    end function

    subroutine oocldl_schur_free(schur) bind(c)
      import
      type(c_ptr), value :: schur
    end subroutine

    integer(c_int) function oocldl_pencil_new(stiffness, mass, options, pencil) bind(c)
      import
      type(oocldl_input), intent(in) :: stiffness
      type(oocldl_input), intent(in), optional :: mass
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: pencil
    end function

    integer(c_int) function oocldl_count_eigenvalues(pencil, low, high, count) bind(c)
      import
      type(c_ptr), value :: pencil
      real(c_double), value :: low, high
      integer(c_int64_t), intent(out) :: count
    end function

    integer(c_int) function oocldl_eigenvalues_near(pencil, sigma, count, values, vectors) bind(c)
      import
      type(c_ptr), value :: pencil
      real(c_double), value :: sigma
      integer(c_int64_t), value :: count
      real(c_double), intent(out) :: values(*)
      type(*), intent(inout), optional :: vectors(*)
    end function

    integer(c_int) function oocldl_eigenvalues_between(pencil, low, high, found, values, vectors) bind(c)
      import
      type(c_ptr), value :: pencil
      real(c_double), value :: low, high
      integer(c_int64_t), intent(inout) :: found
      real(c_double), intent(out) :: values(*)
      type(*), intent(inout), optional :: vectors(*)
    end function

    subroutine oocldl_pencil_free(pencil) bind(c)
      import
      type(c_ptr), value :: pencil
    end subroutine
  end interface

contains

  ! As oocldl_options_set, for Fortran's own text.
  integer(c_int) function oocldl_set(options, name, value)
    type(c_ptr), intent(in) :: options
    character(*), intent(in) :: name, value
    oocldl_set = oocldl_options_set(options, trim(name) // c_null_char, trim(value) // c_null_char)
  end function

  ! A copy of what oocldl_message, oocldl_report or oocldl_version returns.
  function oocldl_text(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    interface
      integer(c_size_t) function strlen(address) bind(c)
        import
        type(c_ptr), value :: address
      end function
    end interface
    text = ''
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [strlen(address)])
    text = transfer(letters, repeat(' ', size(letters)))
  end function

  ! Describes a list of variables, which must be a target and outlive the result.
  type(oocldl_indices) function oocldl_list(variables) result(list)
    integer, intent(in), target, contiguous :: variables(:)
    list%count = size(variables, kind=c_int64_t)
    if (list%count > 0) list%values = c_loc(variables)
  end function

  type(oocldl_input) function real_triplets(n, rows, columns, values) result(input)
    integer, intent(in) :: n
    integer, intent(in), target, contiguous :: rows(:), columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    input = triplet_places(n, rows, columns, size(values, kind=c_int64_t))
    if (input%entries > 0) input%values = c_loc(values)
  end function

  type(oocldl_input) function complex_triplets(n, rows, columns, values) result(input)
    integer, intent(in) :: n
    integer, intent(in), target, contiguous :: rows(:), columns(:)
    complex(c_double_complex), intent(in), target, contiguous :: values(:)
    input = triplet_places(n, rows, columns, size(values, kind=c_int64_t))
    input%is_complex = 1
    if (input%entries > 0) input%values = c_loc(values)
  end function

  ! Arrays of different lengths leave the places out, which the library then refuses.
  type(oocldl_input) function triplet_places(n, rows, columns, entries) result(input)
    integer, intent(in) :: n
    integer, intent(in), target, contiguous :: rows(:), columns(:)
    integer(c_int64_t), intent(in) :: entries
    input%n = n
    input%entries = entries
    if (entries == 0 .or. size(rows, kind=c_int64_t) /= entries .or. size(columns, kind=c_int64_t) /= entries) return
    input%rows = c_loc(rows)
    input%columns = c_loc(columns)
  end function

end module
