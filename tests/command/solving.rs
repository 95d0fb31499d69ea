//! What the verbs compute.

use crate::desk::{Desk, assert_has, assert_shifted_laplacian, inertia, laplacian_spectrum};

#[test]
fn generated_grids_have_their_exact_spectra() {
    let desk = Desk::new();
    let grids: [(&str, &[usize], f64); 3] = [
        ("laplacian 6", &[6, 6, 6], 0.0),
        ("helmholtz 15x11", &[15, 11], 0.5),
        ("helmholtz 9x4x5 --shift 3.3", &[9, 4, 5], 3.3),
    ];
    for (grid, sides, shift) in grids {
        let made = desk.json(0, &format!("generate {grid} --output a.mtx.gz"));
        let report = desk.json(0, "solve a.mtx.gz --output x.txt");
        assert_eq!((&made["n"], &made["entries"]), (&report["n"], &report["entries"]));
        assert_shifted_laplacian(&report, sides, shift);
        assert!(report["backward_error"].as_f64().unwrap() <= 5e-15);
        desk.assert_holds("x.txt", &vec![1.0; sides.iter().product()]);
    }
}

#[test]
fn shifts_take_a_mass_matrix_and_either_sign() {
    let desk = Desk::new();
    desk.json(0, "generate laplacian 5x4 --output k.mtx");
    let diagonal: String = (1..=20).map(|i| format!("{i} {i} 2\n")).collect();
    desk.write("m.mtx", &format!("%%MatrixMarket matrix coordinate real symmetric\n20 20 20\n{diagonal}"));
    assert_shifted_laplacian(&desk.json(0, "factor k.mtx --shift -1e-3"), &[5, 4], -1e-3);
    assert_shifted_laplacian(&desk.json(0, "factor k.mtx --shift 1.6 --mass m.mtx"), &[5, 4], 3.2);
    let figure = &desk.json(4, "analyse k.mtx --shift 1.6 --mass m.mtx --memory 1MiB")["error"]["minimum_memory"];
    desk.json(0, &format!("analyse k.mtx --shift 1.6 --mass m.mtx --memory {figure}"));
}

#[test]
fn a_seed_fixes_a_random_matrix() {
    let desk = Desk::new();
    let [first, again, other] = [0, 0, 1].map(|seed| {
        desk.json(0, &format!("generate random 5 --seed {seed} --output a.mtx"));
        desk.read("a.mtx").lines().skip(3).collect::<Vec<_>>().join("\n")
    });
    assert!(first == again && first != other);
    assert!(first.starts_with("1 1 0.766621616427"), "{first}");
    assert!(desk.json(0, "solve a.mtx")["backward_error"].as_f64().unwrap() <= 5e-15);
}

#[test]
fn the_samples_have_their_stated_answers() {
    let desk = Desk::new();
    let report = desk.json(0, "solve indefinite.mtx --rhs indefinite-rhs.mtx --output x.txt");
    assert_eq!(inertia(&report), [2, 2, 0]);
    assert!((report["determinant"]["log_abs"].as_f64().unwrap() - 365f64.ln()).abs() < 1e-12);
    desk.assert_holds("x.txt", &[1.0, 1.0, 2.0, 1.0, 3.0, 1.0, 4.0, 1.0]);
    desk.write("order.txt", "6 5 4 3 2 1");
    desk.write("scale.txt", "1 2 4 1 2 4");
    assert_eq!(inertia(&desk.json(0, "factor saddle.mtx --ordering order.txt --scaling scale.txt")), [4, 2, 0]);
    let singular = desk.json(0, "factor singular.mtx");
    assert_eq!(inertia(&singular), [3, 0, 1]);
    assert_eq!(singular["determinant"], serde_json::json!({"sign": 0, "log_abs": null}));
}

#[test]
fn the_stated_minimum_works_out_of_core_and_leaves_nothing() {
    let desk = Desk::new();
    desk.json(0, "generate helmholtz 30 --output a.mtx");
    let least = desk.json(0, "analyse a.mtx --threads 2")["minimum_memory"].as_u64().unwrap();
    let refused = desk.json(4, &format!("solve a.mtx --threads 2 --memory {}", least / 4));
    assert_has(&refused, "error/minimum_memory error/stage");
    let report = desk.json(0, &format!("solve a.mtx --threads 2 --memory {least} --store store"));
    assert_shifted_laplacian(&report, &[30, 30, 30], 0.5);
    assert!(report["out_of_core"] == true && report["io"]["written"] != 0);
    assert_eq!(report["memory"]["budget"], least);
    desk.assert_within_budget(&report);
    assert_eq!(desk.0.path().join("store").read_dir().unwrap().count(), 0);
}

#[test]
fn a_factor_answers_more_than_solves() {
    let desk = Desk::new();
    desk.write(
        "a.mtx",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 6\n1 1 2\n2 1 -1\n2 2 1\n2 2 1\n3 2 -1\n3 3 2\n",
    );
    desk.write("kept", "3\n1\n");
    assert_eq!(desk.json(0, "factor a.mtx --schur kept --output s.txt")["kept"], 2);
    desk.assert_holds("s.txt", &[1.5, -0.5, -0.5, 1.5]);
    desk.json(2, "factor a.mtx --schur kept");

    let report = desk.json(0, "solve a.mtx --condition --error-bounds --phase-fill 0.5");
    assert!(
        (report["condition"].as_f64().unwrap() - 8.0).abs() < 1e-12
            && report["forward_error_bound"].as_f64().unwrap() < 1e-13
    );
    assert!(report["duplicates"] == 1 && report["phase_reports"][0]["columns"] == 3);

    let report = desk
        .json(0, "factor a.mtx --shift 2 --null-space z.txt --condition --positive-definite --fall-back-to-indefinite");
    assert!(report["condition"].is_null() && inertia(&report) == [1, 1, 1]);
    let z: Vec<f64> = desk.read("z.txt").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!([z[0].abs(), z[1], z[0] + z[2]], [1.0, 0.0, 0.0]);

    desk.json(0, "factor a.mtx --ordering natural --scaling none --export parts");
    assert!(
        desk.read("parts/L.mtx").contains("\n3 3 5\n1 1 1.0\n2 1 -0.5\n")
            && desk.read("parts/P.mtx").ends_with("1.0\n2.0\n3.0\n")
    );

    desk.json(0, "analyse a.mtx --save shape");
    desk.json(2, "analyse a.mtx --save shape");
    assert_shifted_laplacian(&desk.json(0, "solve a.mtx --shift 1.5 --analysis shape"), &[3], 1.5);
    desk.json(3, "solve saddle.mtx --analysis shape");

    desk.write("wide.mtx", &desk.read("a.mtx").replace("3 3 6", "3 3 7\n4 1 9"));
    desk.json(3, "factor wide.mtx");
    let report = desk.json(0, "factor wide.mtx --ignore-out-of-range");
    assert!(report["warnings"][0].as_str().unwrap().contains("left out") && report["entries"] == 5);
}

#[test]
fn eigenvalues_are_found_counted_and_written() {
    let desk = Desk::new();
    desk.json(0, "generate laplacian 12x11 --output a.mtx");
    let mut spectrum = laplacian_spectrum(&[12, 11]);
    spectrum.sort_by(f64::total_cmp);
    let inside = spectrum.iter().filter(|&&value| value <= 1.0).count();
    for (words, count) in [("--interval -1 1", inside), ("--sigma -0.5 -k 4", 4)] {
        let report = desk.json(0, &format!("eigs a.mtx {words} --output v.txt"));
        assert_has(&report, "residuals factorizations passes seconds memory io");
        let values = report["eigenvalues"].as_array().unwrap();
        assert!(
            values.len() == count && values.iter().zip(&spectrum).all(|(x, y)| (x.as_f64().unwrap() - y).abs() < 1e-12)
        );
        assert_eq!(desk.read("v.txt").split_whitespace().count(), 132 * count);
    }
    assert_eq!(desk.json(0, "eigs a.mtx --interval -1 1 --count-only")["count"], inside);
    assert_eq!(desk.json(0, "eigs a.mtx --mass a.mtx --interval 1 1 --count-only")["count"], 132);
    desk.json(6, "eigs indefinite.mtx --mass indefinite.mtx --interval 0 1");
    for words in ["", "--sigma 1", "--interval 1 0", "--interval 0 1 -k 3", "--sigma 1 -k 2 --count-only"] {
        desk.json(2, &format!("eigs a.mtx {words}"));
    }
}

#[test]
fn a_matrix_of_order_zero_has_empty_solutions() {
    let desk = Desk::new();
    desk.write("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n0 0 0\n");
    desk.write("b.mtx", "%%MatrixMarket matrix array real general\n0 2\n");
    for name in ["x.mtx", "x.npy", "x.npz", "x.mat"] {
        desk.json(0, &format!("solve a.mtx --rhs b.mtx --output {name}"));
        desk.json(0, &format!("solve a.mtx --rhs {name} --output y.csv"));
        assert_eq!(desk.read("y.csv"), "");
    }
}
