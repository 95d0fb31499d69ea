//! What is gathered during a run for its page.

mod lanes;
mod timeline;

pub use lanes::{Lane, Lanes};
pub use timeline::{Sample, Timeline, note_traffic};

use oocldl::{Analysis, Options, Scalar, SymmetricMatrix};

pub struct Recording {
    pub timeline: Timeline,
    pub pattern: Option<Pattern>,
    pub analysis: Option<Analysis>,
    pub lanes: Option<Lanes>,
}

/// Shows each position of a lower triangle to a function.
type Positions = dyn Fn(&mut dyn FnMut(usize, usize)) -> oocldl::Result<()>;

/// That of a matrix of any scalar type.
pub struct Pattern {
    pub n: usize,
    pub for_each: Box<Positions>,
}

impl Recording {
    pub fn start() -> Self {
        Self { timeline: Timeline::start(), pattern: None, analysis: None, lanes: None }
    }

    /// The run takes the matrix, so a copy waits in the store, where it needs no memory to speak of.
    pub fn keep_pattern<T: Scalar>(&mut self, matrix: &SymmetricMatrix<T>, options: &Options) -> oocldl::Result<()> {
        let copy = matrix.stored(options)?;
        let n = copy.n();
        self.pattern = Some(Pattern { n, for_each: Box::new(move |take| copy.visit(|i, j, _| take(i, j))) });
        Ok(())
    }
}
