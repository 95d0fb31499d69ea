//! Files with one number for each variable: orderings and scalings.

use super::source::in_file;
use super::{DenseReader, Run};
use crate::error::Result;
use crate::resources::fallible;
use std::path::Path;

/// Reads the `n` variables in pivot order. The file counts them from 1, the result from 0.
///
/// The file is one column or one row: plain numbers, a Matrix Market array or `.npy`.
///
/// # Errors
/// An input error unless it lists each of 1 to `n` once.
pub fn read_ordering(path: impl AsRef<Path>, n: usize) -> Result<Vec<usize>> {
    let path = path.as_ref();
    let numbers = read_list(path, n)?;
    let mut seen = fallible::filled(n, false)?;
    for (k, &number) in numbers.iter().enumerate() {
        let problem = if number == 0.0 {
            "but variables count from 1: add 1 to each".to_string()
        } else if number.fract() != 0.0 || !(1.0..=n as f64).contains(&number) {
            format!("which is not a variable from 1 to {n}")
        } else if std::mem::replace(&mut seen[number as usize - 1], true) {
            "which came before: an ordering lists each variable once".to_string()
        } else {
            continue;
        };
        return Err(in_file(path, format!("entry {} is {number:?}, {problem}", k + 1)));
    }
    Ok(numbers.into_iter().map(|number| number as usize - 1).collect())
}

/// Reads the `n` diagonal entries of a scaling S, for factoring S·A·S.
///
/// The file is one column or one row: plain numbers, a Matrix Market array or `.npy`.
///
/// # Errors
/// An input error unless it holds `n` positive, finite numbers.
pub fn read_scaling(path: impl AsRef<Path>, n: usize) -> Result<Vec<f64>> {
    let path = path.as_ref();
    let factors = read_list(path, n)?;
    match factors.iter().position(|&factor| factor <= 0.0) {
        Some(k) => Err(in_file(path, format!("entry {} is {:?}, but a scaling must be positive", k + 1, factors[k]))),
        None => Ok(factors),
    }
}

fn read_list(path: &Path, n: usize) -> Result<Vec<f64>> {
    let mut reader = DenseReader::open(path)?;
    let (rows, columns) = (reader.rows(), reader.columns());
    if (rows, columns) != (n, 1) && (rows, columns) != (1, n) {
        return Err(in_file(path, format!("it holds {rows} × {columns} numbers, but one column of {n} is needed")));
    }
    let mut numbers = fallible::with_capacity(n)?;
    reader.visit(0..columns, &mut |run: Run<f64>| numbers.extend_from_slice(run.values))?;
    Ok(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(content: &str) -> tempfile::NamedTempFile {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        file
    }

    #[test]
    fn an_ordering_is_a_permutation_from_one() {
        for content in ["3\n1\n2\n", "3 1 2", "3.0e0\r\n1.0e0\r\n2.0e0\r\n"] {
            assert_eq!(read_ordering(file(content), 3).unwrap(), [2, 0, 1]);
        }
        for (content, cause) in [("2 0 1", "from 1"), ("1 2 2", "once"), ("1 2 4", "1 to 3"), ("1 2", "column of 3")] {
            assert!(read_ordering(file(content), 3).unwrap_err().to_string().contains(cause), "{content}");
        }
    }

    #[test]
    fn a_scaling_is_positive() {
        assert_eq!(read_scaling(file("0.5\n2\n"), 2).unwrap(), [0.5, 2.0]);
        assert!(read_scaling(file("0.5\n0\n"), 2).unwrap_err().to_string().contains("entry 2"));
    }
}
