use super::*;
use std::ptr::{null, null_mut};

#[test]
fn a_saddle_point_is_factored_solved_and_found_singular_as_ipopt_would() {
    // Counted from 1, with a duplicate and an entry out of range.
    let (starts, rows) = ([1, 4, 7, 8], [1, 1, 3, 2, 3, 9, 3]);
    let (mut control, mut info, mut akeep, mut fkeep) = (Control::default(), Info::default(), None, None);
    let (akeep, fkeep, info) = (&mut akeep, &mut fkeep, &mut info);
    // SAFETY: the arrays have the lengths that the calls state.
    unsafe {
        ma97_default_control_d(&mut control);
        let control = &Control { f_arrays: 1, action: 0, scaling: 1, unit_error: -1, ..control };
        ma97_analyse_d(1, 3, starts.as_ptr(), rows.as_ptr(), null(), akeep, control, info, null());
        assert_eq!((info.flag, info.matrix_outrange), (layout::OUT_OF_RANGE, 1));

        let (values, mut scale) = ([1.0, 1.0, 1.0, 2.0, 1.0, 7.0, 0.0], [0.0; 3]);
        let mut x = [0.0, 0.0, 2.0, 99.0, 3.0, 3.0, 2.0];
        let (val, scales) = (values.as_ptr(), scale.as_mut_ptr());
        ma97_factor_solve_d(4, null(), null(), val, 2, x.as_mut_ptr(), 4, akeep, fkeep, control, info, scales);
        assert_eq!((info.flag, info.num_neg, info.matrix_rank, info.matrix_dup), (0, 1, 3, 1));
        assert!(x.iter().zip([1.0, 1.0, -2.0, 99.0, 1.0, 1.0, 1.0]).all(|(x, y)| (x - y).abs() < 1e-14), "{x:?}");
        assert!(scale.iter().all(|&scale| scale > 0.0));

        let mut x = [3.0, 3.0, 2.0];
        (1..=3).for_each(|job| ma97_solve_d(job, 1, x.as_mut_ptr(), 3, akeep, fkeep, control, info));
        assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14), "{x:?}");

        ma97_factor_d(3, null(), null(), val, akeep, fkeep, control, info, null_mut());
        assert_eq!(info.flag, layout::NOT_DEFINITE);
        let uncoupled = [1.0, 1.0, 0.0, 2.0, 0.0, 7.0, 0.0];
        ma97_factor_d(4, null(), null(), uncoupled.as_ptr(), akeep, fkeep, control, info, null_mut());
        assert_eq!((info.flag, info.matrix_rank), (-layout::SINGULAR, 2));

        ma97_finalise_d(akeep, fkeep);
        ma97_solve_d(0, 1, x.as_mut_ptr(), 3, akeep, fkeep, control, info);
        assert_eq!(info.flag, layout::WRONG_CALL);
    }
}
