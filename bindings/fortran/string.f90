! A string of beads: a forecast, a solve, the inertia and the determinant, a Schur complement, and the lowest modes.
program string
  use, intrinsic :: iso_c_binding
  use oocldl
  implicit none
  integer, parameter :: n = 99
  real(c_double), parameter :: pi = acos(-1.0_c_double)
  integer, target :: rows(2 * n - 1), columns(2 * n - 1), ends(2)
  real(c_double), target :: values(2 * n - 1)
  real(c_double) :: loads(n + 1, 2), complement(2, 2), frequencies(3), modes(n, 3)
  type(oocldl_input) :: k
  type(oocldl_forecast) :: forecast
  type(oocldl_inertia_counts) :: inertia
  type(oocldl_signed_logarithm) :: determinant
  type(oocldl_figures) :: figures
  type(c_ptr) :: options, analysis, solver, schur, pencil
  integer :: i

  rows = [(i, i = 1, n), (i + 1, i = 1, n - 1)]
  columns = [(i, i = 1, n), (i, i = 1, n - 1)]
  values = merge(2, -1, rows == columns)
  k = oocldl_triplets(n, rows, columns, values)

  options = oocldl_options_new()
  call check(oocldl_set(options, 'memory', '64MiB'))
  call check(oocldl_analyse(k, options, analysis))
  call check(oocldl_analysis_forecast(analysis, forecast))
  print '(3a, i0, a)', 'oocldl ', oocldl_text(oocldl_version()), ' needs ', forecast%minimum_memory, ' bytes'

  ! Two loads, in an array with a row to spare.
  loads = 0
  loads(:n, 1) = 1
  loads(50, 2) = 1
  call check(oocldl_factor_input(k, analysis, options, solver))
  call check(oocldl_solve_job(solver, OOCLDL_REFINED, 2_c_int64_t, loads, size(loads, 1, c_int64_t)))
  call check(oocldl_inertia(solver, inertia))
  call check(oocldl_determinant(solver, determinant))
  call check(oocldl_statistics(solver, figures))
  call expect('sag under its weight', loads(50, 1), 1250.0_c_double)
  call expect('sag under a point load', loads(50, 2), 25.0_c_double)
  call expect('determinant', exp(determinant%log_abs), 100.0_c_double)
  if (inertia%positive /= n .or. figures%rank /= n .or. figures%inertia_certain /= 1) error stop 'wrong inertia'

  ends = [1, n]
  call check(oocldl_schur_new(k, oocldl_list(ends), options, complement, schur))
  call expect('spring between the ends', -complement(1, 2), 1 / 98.0_c_double)

  call check(oocldl_pencil_new(k, options=options, pencil=pencil))
  call check(oocldl_eigenvalues_near(pencil, 0.0_c_double, 3_c_int64_t, frequencies, modes))
  call expect('third frequency', sqrt(frequencies(3)), 2 * sin(3 * pi / 200))
  call expect('middle of the first mode', abs(modes(50, 1)), sqrt(0.02_c_double))

  call oocldl_pencil_free(pencil)
  call oocldl_schur_free(schur)
  call oocldl_free(solver)
  call oocldl_analysis_free(analysis)
  call oocldl_options_free(options)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= OOCLDL_OK) error stop oocldl_text(oocldl_message())
  end subroutine

  subroutine expect(name, found, exact)
    character(*), intent(in) :: name
    real(c_double), intent(in) :: found, exact
    print '(a, t28, es22.14)', name, found
    if (.not. abs(found / exact - 1) < 1e-9_c_double) error stop 'that is wrong'
  end subroutine

end program
