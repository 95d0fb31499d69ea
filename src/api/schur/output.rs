//! Where the columns of the complement go.

use crate::error::{Error, Result};
use crate::io::ColumnWriter;
use crate::scalar::Field;
use std::time::Instant;

/// Each entry is summed, and then copied out. One column of them is set aside from the start.
pub fn entry_bytes<T: Field>() -> usize {
    size_of::<T::Double>() + size_of::<T>()
}

pub struct Output<'a, T> {
    writer: ColumnWriter<'a, T>,
    seconds: f64,
}

impl<'a, T: Field> Output<'a, T> {
    pub fn new(writer: ColumnWriter<'a, T>) -> Self {
        Self { writer, seconds: 0.0 }
    }

    pub fn write(&mut self, values: &[T]) -> Result<()> {
        if !values.iter().fold(true, |are_finite, value| are_finite & value.all_finite()) {
            return Err(Error::numerical("the Schur complement overflows: scale the matrix down"));
        }
        let started = Instant::now();
        self.writer.write(values).map(|()| self.seconds += started.elapsed().as_secs_f64())
    }

    /// Returns the time that all writing took.
    pub fn finish(self) -> Result<f64> {
        let started = Instant::now();
        self.writer.finish().map(|()| self.seconds + started.elapsed().as_secs_f64())
    }
}
