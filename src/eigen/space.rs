//! Blocks of vectors of one width, in a budget of their own, and the level-3 operations on them.

use super::matrices::{Effort, Matrices, Shifted};
use super::small::Small;
use crate::dense::{Kernels, Padded};
use crate::error::Result;
use crate::matrix::SymmetricMatrix;
use crate::resources::fallible::filled;
use crate::resources::{Budget, Executor};
use crate::scalar::Field;
use crate::solve::{System, Vector, Vectors, apply_inverse};
use std::time::Instant;

const CHUNK_BYTES: usize = 256 << 10;
/// A product needs two blocks in memory, if one row of the matrix reaches all others.
const LEAST_BLOCKS: usize = 2;
/// Fewer values in a block are not worth threads.
const SHARED_VALUES: usize = 1 << 16;

/// Its first `rank` columns are in use, and the others zero.
pub struct Block {
    pub vector: Vector,
    pub rank: usize,
}

pub fn rank_of(blocks: &[&Block]) -> usize {
    blocks.iter().map(|block| block.rank).sum()
}

pub struct Space<'a, W> {
    pub matrices: &'a Matrices<W>,
    pub effort: &'a mut Effort,
    pub vectors: Vectors<W>,
    /// All the memory that it may take.
    pub bytes: usize,
    ones: Vec<f64>,
    kernels: Kernels<W>,
    executor: Executor,
    random: fastrand::Rng,
}

/// The memory of some blocks, with all that goes with them; `largest` is the order of the projected problems.
pub fn space_bytes<W>(n: usize, (blocks, width): (usize, usize), largest: usize) -> usize {
    let block = n * width * size_of::<W>();
    let chunk = block.min(CHUNK_BYTES);
    let small = 8 * largest.min(n + width).pow(2) * size_of::<num_complex::Complex64>();
    blocks.max(LEAST_BLOCKS) * (block + block / 32 + Budget::cost(chunk)) + 3 * chunk + 2 * n * size_of::<W>() + small
}

impl<'a, W: Field> Space<'a, W> {
    /// At most `blocks` are in memory at a time.
    pub fn new(
        matrices: &'a Matrices<W>,
        effort: &'a mut Effort,
        (blocks, width): (usize, usize),
        largest: usize,
    ) -> Result<Self> {
        let (n, options) = (matrices.n(), &matrices.options);
        let bytes = space_bytes::<W>(n, (blocks, width), largest);
        let mut vectors = Vectors::new((n, width), CHUNK_BYTES, &Budget::new(usize::MAX), &matrices.disk);
        vectors.set_quota(blocks.max(LEAST_BLOCKS) * vectors.chunk_count())?;
        let executor = Executor::if_worthwhile(n * width > SHARED_VALUES, options.thread_count());
        let (ones, kernels, random) = (filled(n, 1.0)?, Kernels::new(options.kernel), fastrand::Rng::with_seed(0));
        Ok(Self { matrices, effort, vectors, bytes, ones, kernels, executor, random })
    }

    pub fn width(&self) -> usize {
        self.vectors.width()
    }

    pub fn release(&mut self, blocks: impl IntoIterator<Item = Block>) {
        blocks.into_iter().for_each(|block| self.vectors.release(block.vector));
    }

    pub fn random(&mut self) -> Result<Vector> {
        let (x, random) = (self.vectors.zeros(), &mut self.random);
        let mut entry = || W::from_parts(random.f64() - 0.5, random.f64() - 0.5);
        self.vectors.update(&x, [], |_, x, []| x.fill_with(&mut entry)).map(|()| x)
    }

    pub fn times(&mut self, matrix: &SymmetricMatrix<W>, x: &Vector) -> Result<Vector> {
        let y = self.vectors.zeros();
        System { matrix, scale: &self.ones }.subtract_product(&mut self.vectors, &y, x)?;
        self.vectors.update(&y, [], |_, y, []| y.iter_mut().for_each(|value| *value = -*value)).map(|()| y)
    }

    pub fn times_mass(&mut self, x: &Vector) -> Result<Vector> {
        match &self.matrices.mass {
            Some(mass) => self.times(mass, x),
            None => self.vectors.copy_of(x),
        }
    }

    /// x ← (K − σM)⁻¹x.
    pub fn solve(&mut self, shifted: &Shifted, x: &Vector) -> Result<()> {
        let started = Instant::now();
        apply_inverse(&shifted.setup, &shifted.factorization, &mut self.vectors, x)?;
        self.effort.passes += 1;
        self.effort.solve_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Vᴴ·y, where V has the columns of all `blocks`.
    pub fn inner(&mut self, blocks: &[&Block], y: &Vector) -> Result<Small> {
        let (width, Self { vectors, kernels, executor, .. }) = (self.width(), self);
        let mut sums: Vec<Vec<W>> = blocks.iter().map(|block| vec![W::zero(); block.rank * width]).collect();
        let (others, mut right): (Vec<_>, _) = (blocks.iter().map(|block| &block.vector).collect(), Padded::new(width));
        vectors.inspect_beside(y, &others, |y, first, group| {
            right.set(y.iter().copied());
            executor.for_each(group.iter().zip(&mut sums[first..]), |(v, sum)| right.subtract_inner(kernels, v, sum));
        })?;
        Ok(Small::from_row_iterator(rank_of(blocks), width, sums.into_iter().flatten().map(|sum| (-sum).convert())))
    }

    /// Vᴴ·M·y.
    pub fn mass_inner(&mut self, blocks: &[&Block], y: &Vector) -> Result<Small> {
        let Some(mass) = self.matrices.mass.as_ref().filter(|_| !blocks.is_empty()) else {
            return self.inner(blocks, y);
        };
        let image = self.times(mass, y)?;
        self.inner(blocks, &image).inspect(|_| self.vectors.release(image))
    }

    /// y −= V·c.
    pub fn subtract(&mut self, y: &Vector, blocks: &[&Block], c: &Small) -> Result<()> {
        let (width, Self { vectors, kernels, executor, .. }) = (self.width(), self);
        let (mut others, mut weights, mut first) = (Vec::new(), Vec::new(), 0);
        for block in blocks {
            let part = c.rows(first, block.rank);
            if part.iter().any(|entry| entry.magnitude() > 0.0) {
                let mut padded = Padded::new(width);
                padded.set(
                    (0..block.rank * width)
                        .map(|k| part.get((k / width, k % width)).map_or(W::zero(), |entry| entry.convert())),
                );
                others.push(&block.vector);
                weights.push(padded);
            }
            first += block.rank;
        }
        vectors.update_beside(y, &others, |y, first, group| {
            let share = (y.len() / width).div_ceil(2 * executor.count()).next_multiple_of(24) * width;
            executor.for_each(y.chunks_mut(share).enumerate(), |(index, y)| {
                for (v, weights) in group.iter().zip(&weights[first..]) {
                    weights.subtract_product(kernels, &v[index * share..][..y.len()], y);
                }
            });
        })
    }

    /// The columns of V·c.
    pub fn combine(&mut self, blocks: &[&Block], c: &Small) -> Result<Vec<Block>> {
        let width = self.width();
        let block = |first: usize| {
            let (vector, rank) = (self.vectors.zeros(), width.min(c.ncols() - first));
            self.subtract(&vector, blocks, &-c.columns(first, rank)).map(|()| Block { vector, rank })
        };
        (0..c.ncols()).step_by(width).map(block).collect()
    }

    /// K·x − M·x·Λ, and the relative size of each of its columns.
    pub fn residual(&mut self, x: &Vector, values: &[f64]) -> Result<(Vector, Vec<f64>)> {
        let (matrices, width) = (self.matrices, self.width());
        let (r, image) = (self.times(&matrices.stiffness, x)?, self.times_mass(x)?);
        let sizes = values.iter().map(|value| matrices.norms[0] + value.abs() * matrices.norms[1]);
        let shrinks: Vec<f64> = sizes.map(|size| size.max(f64::MIN_POSITIVE).recip()).collect();
        let mut squares = vec![[0.0; 2]; values.len()];
        self.vectors.update(&r, [&image], |_, r, [image]| {
            for (r, image) in r.chunks_exact_mut(width).zip(image.chunks_exact(width)) {
                for (c, squares) in squares.iter_mut().enumerate() {
                    r[c] -= image[c].times(values[c]);
                    squares[0] += (r[c].magnitude() * shrinks[c]).powi(2);
                }
            }
        })?;
        self.vectors.release(image);
        self.vectors.inspect([x], |_, [x]| {
            x.chunks_exact(width)
                .for_each(|x| squares.iter_mut().zip(x).for_each(|(squares, x)| squares[1] += x.magnitude().powi(2)));
        })?;
        Ok((r, squares.iter().map(|[r, x]| (r / x).sqrt()).collect()))
    }
}
