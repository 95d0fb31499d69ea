//! Assembles −∇·(κ∇u) = 1 on the unit square from bilinear elements, with u = 0 on the boundary, for two materials.
//! The pattern is given and analysed once; only the values change.

use oocldl::{Analysis, MatrixBuilder, Options, Result};

/// Elements along a side.
const SIDE: usize = 100;
/// Six times the stiffness of a square element, whose corners go round it.
const STIFFNESS: [[f64; 4]; 4] =
    [[4.0, -1.0, -2.0, -1.0], [-1.0, 4.0, -1.0, -2.0], [-2.0, -1.0, 4.0, -1.0], [-1.0, -2.0, -1.0, 4.0]];

/// The unknown at a node; those on the boundary have none.
fn unknown(x: usize, y: usize) -> Option<usize> {
    [x, y].iter().all(|at| (1..SIDE).contains(at)).then(|| (y - 1) * (SIDE - 1) + x - 1)
}

/// The corners of an element that have unknowns, with those.
fn corners(element: usize) -> (Vec<usize>, Vec<usize>) {
    let (x, y) = (element % SIDE, element / SIDE);
    let nodes = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)].into_iter().enumerate();
    nodes.filter_map(|(corner, (x, y))| Some((corner, unknown(x, y)?))).unzip()
}

/// u at the centre, for each conductivity.
fn centre_values(conductivities: &[f64]) -> Result<Vec<f64>> {
    let (n, options) = ((SIDE - 1) * (SIDE - 1), Options::new().memory(16 << 20).positive_definite(true));
    let mut builder = MatrixBuilder::new(n, &options)?;
    for element in 0..SIDE * SIDE {
        builder.element(&corners(element).1)?;
    }
    let analysis = Analysis::new(&builder.matrix()?, &options)?;

    let mut values = Vec::new();
    for conductivity in conductivities {
        for element in 0..SIDE * SIDE {
            let corners = corners(element).0;
            let entries =
                corners.iter().flat_map(|&j| corners.iter().map(move |&i| conductivity * STIFFNESS[i][j] / 6.0));
            builder.set_values(element, &entries.collect::<Vec<_>>())?;
        }
        let load = vec![1.0 / (SIDE * SIDE) as f64; n];
        values.push(analysis.solver(builder.matrix()?, &options)?.solve(&load)?[n / 2]);
    }
    Ok(values)
}

fn main() -> Result<()> {
    let conductivities = [1.0, 4.0];
    for (conductivity, value) in conductivities.iter().zip(centre_values(&conductivities)?) {
        println!("κ = {conductivity}: u(½, ½) = {value:.6}");
    }
    Ok(())
}

#[test]
fn the_centre_value_is_that_of_the_fourier_series() {
    let values = centre_values(&[1.0, 4.0]).unwrap();
    assert!((values[0] - 0.073_671_35).abs() < 1e-5 && (values[0] - 4.0 * values[1]).abs() < 1e-12, "{values:?}");
}
