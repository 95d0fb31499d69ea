//! Files with a number for each of some variables: orderings, scalings and selections.

use super::source::in_file;
use super::table::Expected;
use super::{DenseReader, Run};
use crate::error::Result;
use crate::options::Ordering;
use crate::resources::fallible;
use std::path::Path;

/// Reads the `n` variables in pivot order, counted from 1. Two in a row that are both negative are a 2×2 pair.
///
/// The file is one column or one row: plain numbers, a Matrix Market array or `.npy`.
///
/// # Errors
/// An input error unless it lists each of 1 to `n` once, and every negative one has its partner.
pub fn read_ordering(path: impl AsRef<Path>, n: usize) -> Result<Ordering> {
    let path = path.as_ref();
    let mut numbers = read_list(path, n..=n)?;
    let mut pairs = Vec::new();
    let mut place = 0;
    while let Some(offset) = numbers[place..].iter().position(|&number| number < 0.0) {
        place += offset;
        if numbers.get(place + 1).is_none_or(|&next| next >= 0.0) {
            let problem = "is negative, which marks a 2×2 pair, but the next is not: mark both";
            return Err(in_file(path, format!("entry {} {problem}", place + 1)));
        }
        numbers[place..place + 2].iter_mut().for_each(|number| *number = -*number);
        pairs.push(place);
    }
    let order = variables(path, numbers, n)?;
    Ok(if pairs.is_empty() { Ordering::Given(order) } else { Ordering::Paired { order, pairs } })
}

/// Reads some of the `n` variables. The file counts them from 1, the result from 0.
///
/// The file is one column or one row: plain numbers, a Matrix Market array or `.npy`.
///
/// # Errors
/// An input error if one is out of range or listed twice.
pub fn read_variables(path: impl AsRef<Path>, n: usize) -> Result<Vec<usize>> {
    variables(path.as_ref(), read_list(path.as_ref(), 1..=n)?, n)
}

fn variables(path: &Path, numbers: Vec<f64>, n: usize) -> Result<Vec<usize>> {
    let mut seen = fallible::filled(n, false)?;
    for (k, &number) in numbers.iter().enumerate() {
        let problem = if number == 0.0 && k == 0 {
            "but variables count from 1: add 1 to each, or remove it if it is a header".to_string()
        } else if number == 0.0 {
            "but variables count from 1: add 1 to each".to_string()
        } else if number.fract() != 0.0 || !(1.0..=n as f64).contains(&number) {
            format!("which is not a variable from 1 to {n}")
        } else if std::mem::replace(&mut seen[number as usize - 1], true) {
            "which came before: list each variable once".to_string()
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
    let factors = read_list(path, n..=n)?;
    match factors.iter().position(|&factor| factor <= 0.0) {
        Some(k) => Err(in_file(path, format!("entry {} is {:?}, but a scaling must be positive", k + 1, factors[k]))),
        None => Ok(factors),
    }
}

fn read_list(path: &Path, lengths: std::ops::RangeInclusive<usize>) -> Result<Vec<f64>> {
    let mut reader = DenseReader::open(path, Expected::List(Some(*lengths.end()).filter(|n| n == lengths.start())))?;
    let rows = reader.rows();
    let columns = reader.columns();
    if rows.min(columns) > 1 || !lengths.contains(&(rows * columns)) {
        let n = lengths.end();
        let most = if lengths.start() < lengths.end() { "at most " } else { "" };
        return Err(in_file(
            path,
            format!("it holds {rows} × {columns} numbers, but one column of {most}{n} is needed"),
        ));
    }
    let mut numbers = fallible::filled(rows * columns, 0.0)?;
    reader.visit(0..columns, &mut |run: Run<f64>| run.for_each(|i, j, number| numbers[i + j] += number))?;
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
            assert_eq!(read_ordering(file(content), 3).unwrap(), Ordering::Given(vec![2, 0, 1]));
        }
        let paired = Ordering::Paired { order: vec![2, 0, 1, 4, 3], pairs: vec![1, 3] };
        assert_eq!(read_ordering(file("3 -1 -2 -5 -4"), 5).unwrap(), paired);
        for (content, cause) in [
            ("2 0 1", "from 1"),
            ("1 2 2", "once"),
            ("1 2 4", "1 to 3"),
            ("1 2", "column of 3"),
            ("1 -2 3", "mark both"),
        ] {
            assert!(read_ordering(file(content), 3).unwrap_err().to_string().contains(cause), "{content}");
        }
    }

    #[test]
    fn a_scaling_is_positive() {
        assert_eq!(read_scaling(file("0.5\n2\n"), 2).unwrap(), [0.5, 2.0]);
        assert!(read_scaling(file("0.5\n0\n"), 2).unwrap_err().to_string().contains("entry 2"));
    }
}
