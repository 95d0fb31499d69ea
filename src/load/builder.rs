//! Matrices from rows and finite elements that come one at a time.

use crate::error::{Error, Result};
use crate::io::MatrixSize;
use crate::matrix::{Assembler, Claim, SymmetricMatrix, check_order, rounding};
use crate::options::Options;
use crate::resources::{Paged, fallible};
use crate::scalar::Scalar;
use std::marker::PhantomData;

/// In place of a row's number.
const ELEMENT: u32 = u32::MAX;

/// Takes a matrix one row or one finite element at a time, in any order.
///
/// Each is a *part*, and parts are numbered from 0 as they come. Their values are zero until they are set, and can be
/// set again and again. The builder holds at most an eighth of the budget; the rest of its data is in the store.
///
/// ```
/// use oocldl::{Analysis, MatrixBuilder, Options};
///
/// // The pattern first: two springs in a row, and one to the wall.
/// let options = Options::new();
/// let mut builder = MatrixBuilder::<f64>::new(3, &options)?;
/// let springs = [builder.element(&[0, 1])?, builder.element(&[1, 2])?];
/// let wall = builder.row(0, &[0])?;
/// let analysis = Analysis::new(&builder.matrix()?, &options)?;
///
/// for stiffness in [1.0, 4.0] {
///     for spring in springs {
///         builder.set_values(spring, &[stiffness, -stiffness, stiffness])?;
///     }
///     builder.set_values(wall, &[1.0])?;
///     let x = analysis.solver(builder.matrix()?, &options)?.solve(&[0.0, 0.0, 1.0])?;
///     assert!((x[2] - (1.0 + 2.0 / stiffness)).abs() < 1e-14);
/// }
/// # Ok::<(), oocldl::Error>(())
/// ```
pub struct MatrixBuilder<T> {
    n: usize,
    options: Options,
    hermitian: bool,
    /// For each part: its row or `ELEMENT`, the number of its variables, those, and its values.
    data: Paged,
    /// Where each part starts there.
    starts: Paged,
    parts: usize,
    end: usize,
    /// The values of all parts, and the variables of the longest.
    listed: usize,
    longest: usize,
    values: PhantomData<T>,
}

struct Part {
    row: u32,
    variables: usize,
    start: usize,
}

impl Part {
    fn values(&self) -> usize {
        if self.row == ELEMENT { self.variables * (self.variables + 1) / 2 } else { self.variables }
    }

    fn variables_start(&self) -> usize {
        self.start + 2 * size_of::<u32>()
    }

    fn values_start(&self) -> usize {
        self.variables_start() + self.variables * size_of::<u32>()
    }
}

impl<T: Scalar> MatrixBuilder<T> {
    /// A builder for a symmetric matrix of order `n`, with the budget and the store of `options`.
    ///
    /// # Errors
    /// A usage error for a bad option, and an input error if `n` is above 2³¹ − 1.
    pub fn new(n: usize, options: &Options) -> Result<Self> {
        check_order(n)?;
        let options = options.resolved::<T>()?;
        let disk = options.disk();
        let share = options.memory_budget().saturating_sub(options.reserved) / 64;
        let data = Paged::new(&disk, 6 * share);
        let starts = Paged::new(&disk, share);
        let hermitian = T::PARTS == 1;
        Ok(Self { n, options, hermitian, data, starts, parts: 0, end: 0, listed: 0, longest: 0, values: PhantomData })
    }

    /// As [`new`](Self::new), for a Hermitian matrix.
    ///
    /// # Errors
    /// Those of `new`.
    pub fn hermitian(n: usize, options: &Options) -> Result<Self> {
        Ok(Self { hermitian: true, ..Self::new(n, options)? })
    }

    /// Adds entries of `row` in these `columns`, counted from 0, and returns the number of the part.
    ///
    /// The rows together give either triangle, or both. Beside elements they must keep to the lower one.
    ///
    /// # Errors
    /// An input error, which adds nothing, for an index out of range, and a storage error.
    pub fn row(&mut self, row: usize, columns: &[usize]) -> Result<usize> {
        self.add(self.index(row)?, columns)
    }

    /// Adds a dense element on these `variables`, counted from 0, and returns the number of the part.
    ///
    /// # Errors
    /// Those of [`row`](Self::row).
    pub fn element(&mut self, variables: &[usize]) -> Result<usize> {
        self.add(ELEMENT, variables)
    }

    /// Replaces the values of a part. A row has one for each column. An element has its lower triangle by columns, or
    /// all of it by columns.
    ///
    /// # Errors
    /// An input error, which changes nothing, if there is no such part, or the values are too many or too few, not finite
    /// or not symmetric; and a storage error.
    pub fn set_values(&mut self, part: usize, values: &[T]) -> Result<()> {
        let refuse = |problem: String| Err(Error::input(format!("part {part} (counting from 0) {problem}")));
        if part >= self.parts {
            return refuse(format!("is not among the {} that were added", self.parts));
        }
        let found = self.part(part)?;
        let given = values.len();
        let k = found.variables;
        let mut at = found.values_start();
        if let Some(place) = values.iter().position(|value| !value.all_finite()) {
            return refuse(format!("has a value that is not finite, at place {place}"));
        }
        if given == found.values() {
            return self.data.write(at, values);
        }
        if found.row != ELEMENT || given != k * k {
            return refuse(format!("has {k} variables, and so {} values, not {given}", found.values()));
        }
        let allowed = rounding::<T>() * values.iter().map(|value| value.magnitude()).fold(0.0, f64::max);
        let differs = |&(i, j): &(usize, usize)| {
            (values[j * k + i] - values[i * k + j].conjugate_if(self.hermitian)).magnitude() > allowed
        };
        if let Some((i, j)) = (0..k).flat_map(|j| (j..k).map(move |i| (i, j))).find(differs) {
            return refuse(format!("is not symmetric: its entry ({i}, {j}) is not the mirror image of ({j}, {i})"));
        }
        for (j, column) in values.chunks_exact(k).enumerate() {
            self.data.write(at, &column[j..])?;
            at += size_of_val(&column[j..]);
        }
        Ok(())
    }

    /// The sum of all parts with their present values: in memory if it fits the budget beside its analysis, and else in
    /// the store. Entries that are zero stay in the pattern.
    ///
    /// # Errors
    /// An input error if rows give both triangles and those differ; a budget error; and a storage error.
    pub fn matrix(&mut self) -> Result<SymmetricMatrix<T>> {
        let buffers = self.data.most_bytes() + self.starts.most_bytes() + self.longest * size_of::<u32>();
        let spill = super::admit::<T>(MatrixSize { n: self.n, listed: self.listed, buffers }, &self.options)?;
        let mut assembler = Assembler::new(self.n, self.listed, spill)?;
        let mut variables = fallible::filled(self.longest, 0)?;
        for index in 0..self.parts {
            let part = self.part(index)?;
            let variables = &mut variables[..part.variables];
            let mut at = part.values_start();
            self.data.read(part.variables_start(), variables)?;
            let mut next = || {
                let mut value = [T::zero()];
                at += size_of::<T>();
                self.data.read(at - size_of::<T>(), &mut value).map(|()| value[0])
            };
            match part.row {
                ELEMENT => assembler.push_element(variables, self.hermitian, next)?,
                row => variables.iter().try_for_each(|&column| assembler.push(row, column, next()?))?,
            }
        }
        let matrix =
            assembler.finish(if self.hermitian && T::PARTS == 2 { Claim::Hermitian } else { Claim::Unstated }, 0)?;
        if matrix.is_stored() {
            self.data.evict_all().and_then(|()| self.starts.evict_all())?;
        }
        Ok(matrix)
    }

    /// One that is out of range, if that is allowed, becomes n.
    fn index(&self, index: usize) -> Result<u32> {
        if index >= self.n && !self.options.ignore_out_of_range {
            let part = self.parts;
            let n = self.n;
            return Err(Error::input(format!(
                "part {part} has the index {index}, outside a matrix of order {n}: all count from 0"
            )));
        }
        Ok(index.min(self.n) as u32)
    }

    fn add(&mut self, row: u32, variables: &[usize]) -> Result<usize> {
        let part = Part { row, variables: variables.len(), start: self.end };
        let count =
            i32::try_from(part.variables).map_err(|_| Error::input("a part may have at most 2³¹ − 1 variables"))?;
        variables.iter().try_for_each(|&variable| self.index(variable).map(drop))?;
        self.data.write(part.start, &[row, count as u32])?;
        for (place, &variable) in variables.iter().enumerate() {
            self.data.write(part.variables_start() + place * size_of::<u32>(), &[variable.min(self.n) as u32])?;
        }
        self.starts.write(self.parts * size_of::<usize>(), &[part.start])?;
        self.end = part.values_start() + part.values() * size_of::<T>();
        self.listed += part.values();
        self.longest = self.longest.max(part.variables);
        self.parts += 1;
        Ok(self.parts - 1)
    }

    fn part(&mut self, index: usize) -> Result<Part> {
        let mut start = [0usize];
        let mut head = [0u32; 2];
        self.starts.read(index * size_of::<usize>(), &mut start)?;
        self.data.read(start[0], &mut head)?;
        Ok(Part { row: head[0], variables: head[1] as usize, start: start[0] })
    }
}

impl<T> std::fmt::Debug for MatrixBuilder<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("MatrixBuilder").field("n", &self.n).field("parts", &self.parts).finish_non_exhaustive()
    }
}
