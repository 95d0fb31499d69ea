use super::*;
use std::ptr::{null, null_mut};

#[test]
fn a_saddle_point_is_factored_solved_and_found_singular_as_ipopt_would() {
    // Counted from 1, with a duplicate and an entry out of range.
    let starts = [1, 4, 7, 8];
    let rows = [1, 1, 3, 2, 3, 9, 3];
    let mut control = Control::default();
    let mut info = Info::default();
    let mut akeep = None;
    let mut fkeep = None;
    let akeep = &mut akeep;
    let fkeep = &mut fkeep;
    let info = &mut info;
    // SAFETY: the arrays have the lengths that the calls state.
    unsafe {
        ma97_default_control_d(&mut control);
        let control = &Control { f_arrays: 1, action: 0, scaling: 1, unit_error: -1, ..control };
        ma97_analyse_d(1, 3, starts.as_ptr(), rows.as_ptr(), null(), akeep, control, info, null());
        assert_eq!((info.flag, info.matrix_outrange, info.matrix_dup), (3, 1, 1));

        let values = [1.0, 1.0, 1.0, 2.0, 1.0, 7.0, 0.0];
        let mut scale = [0.0; 3];
        let mut x = [0.0, 0.0, 2.0, 99.0, 3.0, 3.0, 2.0];
        let val = values.as_ptr();
        let scales = scale.as_mut_ptr();
        ma97_factor_solve_d(4, null(), null(), val, 2, x.as_mut_ptr(), 4, akeep, fkeep, control, info, scales);
        assert_eq!((info.flag, info.num_neg, info.matrix_rank, info.matrix_dup), (0, 1, 3, 1));
        assert!(x.iter().zip([1.0, 1.0, -2.0, 99.0, 1.0, 1.0, 1.0]).all(|(x, y)| (x - y).abs() < 1e-14), "{x:?}");
        assert!(scale.iter().all(|&scale| scale > 0.0));

        let mut x = [3.0, 3.0, 2.0];
        (1..=3).for_each(|job| ma97_solve_d(job, 1, x.as_mut_ptr(), 3, akeep, fkeep, control, info));
        assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14), "{x:?}");

        ma97_factor_d(3, null(), null(), val, akeep, fkeep, control, info, null_mut());
        assert_eq!(info.flag, -8);
        let uncoupled = [1.0, 1.0, 0.0, 2.0, 0.0, 7.0, 0.0];
        ma97_factor_d(4, null(), null(), uncoupled.as_ptr(), akeep, fkeep, control, info, null_mut());
        assert_eq!((info.flag, info.matrix_rank), (-7, 2));

        ma97_finalise_d(akeep, fkeep);
        ma97_solve_d(0, 1, x.as_mut_ptr(), 3, akeep, fkeep, control, info);
        assert_eq!(info.flag, -1);
    }
}

/// The state that a caller keeps, for a matrix of order 2.
#[derive(Default)]
struct Caller {
    control: Control,
    info: Info,
    akeep: Kept<Pattern>,
    fkeep: Kept<Factor<f64>>,
}

impl Caller {
    fn new() -> Self {
        let mut caller = Self::default();
        // SAFETY: there is room for it.
        unsafe { ma97_default_control_d(&mut caller.control) };
        caller.control.unit_error = -1;
        caller
    }

    fn analyse(&mut self, n: c_int, starts: [c_int; 3], rows: &[c_int], order: [c_int; 2]) -> c_int {
        let Self { control, info, akeep, .. } = self;
        ma97_free_akeep_d(akeep);
        // SAFETY: n is at most 2, and the tests pass a row for each entry.
        unsafe { ma97_analyse_d(1, n, starts.as_ptr(), rows.as_ptr(), null(), akeep, control, info, order.as_ptr()) };
        info.flag
    }

    fn factor(&mut self, matrix_type: c_int, values: Option<[f64; 3]>) -> c_int {
        let Self { control, info, akeep, fkeep } = self;
        let val = values.as_ref().map_or(null(), |values| values.as_ptr());
        // SAFETY: there are at most three entries.
        unsafe { ma97_factor_d(matrix_type, null(), null(), val, akeep, fkeep, control, info, null_mut()) };
        info.flag
    }

    fn solve(&mut self, job: c_int, nrhs: c_int, ldx: c_int) -> c_int {
        let Self { control, info, akeep, fkeep } = self;
        // SAFETY: the tests pass at most one column.
        unsafe { ma97_solve_d(job, nrhs, [1.0; 2].as_mut_ptr(), ldx, akeep, fkeep, control, info) };
        info.flag
    }
}

#[test]
fn each_fault_has_the_number_that_ma97_gives_it() {
    let mut caller = Caller::new();
    assert_eq!(caller.factor(4, Some([1.0; 3])), -1);
    assert_eq!(caller.analyse(-1, [0, 2, 3], &[0, 1, 1], [0, 1]), -2);
    assert_eq!(caller.analyse(2, [0, 3, 2], &[0, 1, 1], [0, 1]), -3);
    assert_eq!(caller.analyse(2, [0, 2, 3], &[0, 5, 1], [0, 1]), 1);
    assert_eq!(caller.analyse(2, [0, 2, 3], &[0, 0, 1], [0, 1]), 2);
    assert_eq!(caller.analyse(2, [0, 2, 2], &[0, 1], [0, 1]), 4);
    assert_eq!(caller.analyse(2, [0, 2, 2], &[1, 1], [0, 1]), 5);
    caller.control.ordering = layout::GIVEN_ORDER;
    assert_eq!(caller.analyse(2, [0, 2, 3], &[0, 1, 1], [1, 1]), -11);
    assert_eq!(caller.analyse(2, [0, 2, 3], &[0, 1, 1], [1, 0]), 0);
    assert_eq!(caller.factor(2, Some([1.0; 3])), -5);
    assert_eq!(caller.factor(4, None), -20);
    assert_eq!(caller.factor(4, Some([1.0, f64::INFINITY, 1.0])), -9);
    assert_eq!(caller.factor(4, Some([1.0; 3])), 7);
    assert_eq!(caller.factor(4, Some([1.0, 2.0, 1.0])), 0);
    assert_eq!([caller.solve(5, 1, 2), caller.solve(-1, 1, 2)], [-13; 2]);
    assert_eq!([caller.solve(0, 0, 2), caller.solve(0, 1, 1)], [-12; 2]);
    assert_eq!((caller.solve(0, 1, 2), caller.info.num_neg), (0, 1));
}

#[test]
fn rounding_noise_is_no_pivot_and_a_large_small_is_obeyed() {
    let mut caller = Caller::new();
    caller.analyse(2, [0, 2, 3], &[0, 1, 1], [0, 1]);
    for step in 1..50 {
        let ratio = 1.0 + f64::from(step) / 7.0;
        assert_eq!(caller.factor(4, Some([0.3, 0.3 * ratio, 0.3 * ratio * ratio])), 7, "{ratio}");
    }
    let nearly_singular = Some([1.0, 1.0, 1.0 + 1e-7]);
    assert_eq!(caller.factor(4, nearly_singular), 0);
    caller.control.small = 1e-5;
    assert_eq!(caller.factor(4, nearly_singular), 7);
}
