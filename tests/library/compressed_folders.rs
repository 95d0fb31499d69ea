//! Compressed factors and their checkpoints in folders.

use crate::compression::{SIDES, compressing, negative_eigenvalues};
use crate::problems::*;
use crate::saving::{cancelling_at, copy_of};
use oocldl::{ErrorKind, Existing, FactorReport, Options, Precision, Solver};
use std::path::Path;

#[test]
fn a_compressed_factor_is_resumed_verified_and_opened_with_the_same_bits() {
    let a = laplacian(&SIDES, 0.7);
    let b = right_hand_sides(&a, 1, 1);
    for precision in [Precision::Double, Precision::Mixed] {
        let folder = tempfile::tempdir().unwrap();
        let options = compressing(1e-5).precision(precision);
        let mut unbroken = Solver::new(a.clone(), &options).unwrap();
        let expected = bits(&unbroken.solve(&b).unwrap());
        let create = |options: &Options| Solver::create(a.clone(), &folder, Existing::Resume, options);
        for (fraction, options) in [(0.3, &options), (0.7, &at_minimum(&a, &options))] {
            assert_eq!(create(&cancelling_at(fraction, options)).unwrap_err().kind(), ErrorKind::Cancelled);
        }
        assert!(create(&options.clone().compress(1e-6)).unwrap_err().to_string().contains("compression"));
        let mut resumed = create(&options).unwrap();
        assert!(resumed.report().resumed_phases > 0 && resumed.report().compression.is_some());
        assert_eq!(resumed.report().compression, unbroken.report().compression);
        assert_eq!(bits(&resumed.solve(&b).unwrap()), expected);

        let report = FactorReport::read(&folder).unwrap();
        let savings = |report: &FactorReport| report.compression.as_ref().map(|found| (found.tiles, found.bytes_saved));
        assert_eq!(savings(&report), savings(unbroken.report()));
        assert_eq!(report.factor_bytes, unbroken.report().factor_bytes);
        let least = Solver::<f64>::open(&folder, &Options::new().memory(2 << 20)).unwrap_err().minimum_memory();
        for options in [Options::new(), Options::new().memory(least.unwrap())] {
            let mut opened = Solver::<f64>::open(&folder, &options).unwrap();
            opened.verify().unwrap();
            assert_eq!(bits(&opened.solve(&b).unwrap()), expected);
        }
    }
}

#[test]
fn a_compressed_factor_and_checkpoint_of_format_version_2_open_whole() {
    let sides = [9, 9, 9];
    let a = laplacian(&sides, 0.4);
    let b = right_hand_sides(&a, 1, 1);
    let saved = Path::new("tests/saved/version-2");
    let folder = copy_of(&saved.join("checkpoint"));
    let options = Options::new().compress(1e-3).block_width(6).precision(Precision::Mixed);
    let resumed = Solver::create(a.clone(), &folder, Existing::Resume, &options).unwrap();
    assert!(resumed.report().resumed_phases > 0);
    for mut solver in [Solver::open(saved.join("compressed"), &Options::new()).unwrap(), resumed] {
        solver.verify().unwrap();
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        assert!(solver.report().compression.is_some() && solver.report().factorizations == 1);
        assert_eq!(solver.inertia().unwrap().negative, negative_eigenvalues(&sides, 0.4));
    }
}
