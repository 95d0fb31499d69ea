//! One matrix as programs and people save it.

use crate::problems::*;
use crate::saving::files;
use oocldl::{
    Complex64, ErrorKind, Options, Ordering, Result, Solver, SymmetricMatrix, Symmetry, is_complex, read_matrix,
};
use std::fs;

fn expected() -> Matrix {
    read_matrix("matrices/indefinite.mtx", &Options::new()).unwrap()
}

fn file(content: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    file
}

fn read(content: impl AsRef<[u8]>, options: &Options) -> Result<Matrix> {
    read_matrix(file(content), options)
}

/// A line for each entry of the lower triangle, from a form with `I`, `J` and `V`. The values are halved.
fn lines(form: &str, base: usize) -> String {
    let line = |(i, j, value): (usize, usize, f64)| {
        form.replace('I', &(i + base).to_string())
            .replace('J', &(j + base).to_string())
            .replace('V', &(value / 2.0).to_string())
    };
    expected().triplets().unwrap().into_iter().map(line).collect()
}

#[test]
fn binary_and_packed_samples_hold_the_same_matrix() {
    let (x, options) = ([1.0, 10.0, 100.0, 1000.0], Options::new());
    let samples = files("matrices/formats")
        .into_iter()
        .filter(|path| path.file_name().unwrap().to_str().unwrap().starts_with("a."));
    assert!(samples.clone().count() >= 15);
    for path in samples.chain(["two.mat:K", "two.tar:k.mtx"].map(|name| format!("matrices/formats/{name}").into())) {
        let a = read_matrix::<f64>(&path, &options).unwrap_or_else(|error| panic!("{error}"));
        assert!(a.multiply(&x).unwrap() == expected().multiply(&x).unwrap() && !is_complex(&path).unwrap(), "{path:?}");
    }
    for path in ["npz", "mat", "v4.mat", "v73.mat"].map(|ending| format!("matrices/formats/complex.{ending}")) {
        let turned =
            expected().triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, Complex64::new(value, 2.0 * value)));
        assert!(
            is_complex(&path).unwrap()
                && read_matrix(&path, &options).unwrap() == SymmetricMatrix::from_triplets(4, turned).unwrap()
        );
    }
    for (name, cause) in [
        ("two.mat", "several (K, M)"),
        ("two.tar", "two.tar:k.mtx"),
        ("two.mat:L", "no such member"),
        ("a.npy:K", "no archive"),
    ] {
        let message = read_matrix::<f64>(format!("matrices/formats/{name}"), &options).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn text_is_read_as_people_save_it() {
    let market = format!("%%MatrixMarket matrix coordinate real symmetric\n4 4 7\n{}", lines("I J V\n", 1));
    let wide =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}Trägheit\r\n{market}").encode_utf16().flat_map(bytes).collect();
    let spellings: [Vec<u8>; 10] = [
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        market.replace('\n', "\r").into(),
        lines("I J V\n", 1).into(),
        lines("I.0e+00\tJ.0e+00\tV\r\n\r\n", 0).into(),
        format!("row,col,value\n{}", lines("I, J, V\n", 0)).into(),
        lines("\"I\",\"J\",\"V\",\n", 1).into(),
        format!("Matrix 4;;\ni;j;Wert\n{};;\n", lines("I;J;V\n", 1).replace('.', ",")).into(),
        lines("I\tJ\tV\n", 1).replace('.', ",").into(),
        format!("4 4 7\n{}", lines("I J V\n", 1)).into(),
    ];
    for spelling in spellings {
        let a = read(&spelling, &Options::new()).unwrap_or_else(|error| panic!("{error}: {}", spelling.escape_ascii()));
        assert_eq!(a.shifted(-1.0, Some(&a)).unwrap(), expected(), "{}", spelling.escape_ascii());
    }
    assert_eq!(read("2 -1 0\n-1 2 -1\n0 -1 2\n", &Options::new()).unwrap(), laplacian(&[3], 0.0));
}

#[test]
fn a_doubt_names_the_flag_that_settles_it() {
    let market = |symmetry: &str, base: usize| {
        format!("%%MatrixMarket matrix coordinate real {symmetry}\n4 4 7\n{}", lines("I J V\n", base))
    };
    let cases = [
        (market("general", 1), "--symmetry", Options::new().symmetry(Symmetry::Symmetric)),
        (market("symmetric", 0), "--index-base 0", Options::new().index_base(0)),
    ];
    for (content, flag, options) in cases {
        assert!(read(&content, &Options::new()).unwrap_err().to_string().contains(flag));
        assert_eq!(read(&content, &options).unwrap(), read(market("symmetric", 1), &Options::new()).unwrap());
    }
    assert!(read("2 1 1\n1 2 1\n1 1 2\n", &Options::new()).unwrap_err().to_string().contains("row by row"));
    let spoilt = "%%MatrixMarkt matrix coordinate real symmetric\n2 2 1\n1 1 1\n";
    assert!(read(spoilt, &Options::new()).unwrap_err().to_string().contains("starts like"));
    assert!(read("x1 1 2\n2 2 1\n", &Options::new()).unwrap_err().to_string().contains("line 1"));
    assert!(oocldl::dense_shape(file("1,5\n2,25\n")).unwrap_err().to_string().contains("decimal marks or separators"));
    for (content, columns) in [("1,5\n2\n", 1), ("1,5;\n2,25\n", 1), ("1,5\n2,-25\n", 2), ("Last\n1,5;2\n3;4,5\n", 2)] {
        assert_eq!(oocldl::dense_shape(file(content)).unwrap().columns, columns, "{content}");
    }
    assert_eq!(oocldl::read_scaling(file("Faktor\r\n0,5\r\n2\r\n"), 2).unwrap(), [0.5, 2.0]);
    assert_eq!(oocldl::read_ordering(file("order\n2;1\n"), 2).unwrap(), Ordering::Given(vec![1, 0]));
}

#[test]
fn a_pattern_can_be_analysed_but_not_factored() {
    let options = Options::new();
    let pattern =
        read(format!("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 7\n{}", lines("I J\n", 1)), &options)
            .unwrap();
    let analysis = oocldl::Analysis::new(&pattern, &options).unwrap();
    assert_eq!(analysis.factor(&expected(), &options).unwrap().inertia().unwrap().negative, 2);
    assert!(
        analysis
            .factor(&pattern.shifted(1.0, None).unwrap(), &options)
            .unwrap_err()
            .to_string()
            .contains("only a pattern")
    );
    assert_eq!(Solver::new(pattern, &options).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn a_bomb_is_refused() {
    for (start, filler, cause) in [
        ("", "\n", "4 MiB"),
        ("", "7", "longer than"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n", "%\n", "4 MiB"),
    ] {
        let packed = |text: &[u8]| {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            std::io::Write::write_all(&mut encoder, text).and_then(|()| encoder.finish()).unwrap()
        };
        let bomb = [packed(start.as_bytes()), packed(filler.repeat(1 << 18).as_bytes()).repeat(20_000)].concat();
        let message = read(bomb, &Options::new().memory(16 << 20)).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
