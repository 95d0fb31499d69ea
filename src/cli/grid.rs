//! The grids and the families of values that `generate` offers.

use clap::ValueEnum;
use std::str::FromStr;

const MAX_ORDER: u64 = i32::MAX as u64;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Family {
    /// The 5- or 7-point Laplacian with Dirichlet boundaries: positive definite
    Laplacian,
    /// The Laplacian less a multiple of the identity: indefinite
    Helmholtz,
    /// The same pattern with values uniform in [-1, 1): indefinite, and needs pivoting
    Random,
}

/// The numbers of points along two or three axes. The first axis runs fastest.
#[derive(Clone)]
pub struct Grid(Vec<u64>);

impl FromStr for Grid {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sides: Option<Vec<u64>> = text.split(['x', 'X', '×']).map(|side| side.parse().ok()).collect();
        let sides = match sides.filter(|sides| !sides.contains(&0)).as_deref() {
            Some(&[side]) => vec![side; 3],
            Some(sides @ ([_, _] | [_, _, _])) => sides.to_vec(),
            _ => return Err("give one to three positive sides, such as 40, 300x300 or 500x50x50".into()),
        };
        match sides.iter().copied().fold(1, u64::saturating_mul) {
            ..=MAX_ORDER => Ok(Self(sides)),
            _ => Err(format!("a grid may have at most {MAX_ORDER} points (a single number is the side of a cube)")),
        }
    }
}

impl Grid {
    pub fn sides(&self) -> &[u64] {
        &self.0
    }

    pub fn points(&self) -> u64 {
        self.0.iter().product()
    }

    /// One for each point, and one for each pair of neighbours.
    pub fn entries(&self) -> u64 {
        self.points() + self.0.iter().map(|side| self.points() / side * (side - 1)).sum::<u64>()
    }

    /// The neighbours of `point` with higher numbers, ascending.
    pub fn later_neighbours(&self, point: u64) -> impl Iterator<Item = u64> {
        let mut next_stride = 1;
        self.0.iter().filter_map(move |&side| {
            let stride = next_stride;
            next_stride *= side;
            (point / stride % side + 1 < side).then_some(point + stride)
        })
    }
}
