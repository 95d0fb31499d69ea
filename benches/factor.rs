//! Times whole factorizations of shifted Laplacians, in core and as the budget shrinks.
//!
//! `cargo bench --bench factor -- 60 80` takes cubes of those sides; `1000x1000` and `500x50x50` work too.
//! `--kernel NAME` picks the dense kernels, by the names of the command.

#[allow(dead_code)]
#[path = "../tests/library/problems.rs"]
mod problems;

use oocldl::{Analysis, Options, Solver};
use problems::{Matrix, laplacian};

const MIB: usize = 1 << 20;
const ROUNDS: usize = 3;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut words, mut grids, mut options) = (std::env::args().skip(1), Vec::new(), Options::new());
    while let Some(word) = words.next() {
        match word.as_str() {
            "--kernel" => options = options.kernel(words.next().ok_or("--kernel needs a name")?.parse()?),
            // Cargo adds it.
            "--bench" => {}
            _ if word.starts_with('-') => return Err(format!("there is no option {word}").into()),
            _ => grids.push(word),
        }
    }
    if grids.is_empty() {
        grids.push("40".into());
    }
    println!("grid          budget  L/budget  phases  analyse  factor  Gflop/s   solve  written     read");
    for grid in grids {
        let sides = grid.split('x').map(str::parse).collect::<Result<Vec<usize>, _>>()?;
        let a = laplacian(&if sides.len() == 1 { sides.repeat(3) } else { sides }, 0.5);
        let forecast = Analysis::new(&a, &options)?.forecast().clone();
        let halves = std::iter::successors(Some(forecast.in_core_memory), |memory| Some(memory / 2));
        for memory in halves.take_while(|&memory| memory > forecast.minimum_memory).chain([forecast.minimum_memory]) {
            let rounds = (0..ROUNDS).map(|_| measure(&a, &options, memory)).collect::<Result<Vec<_>, _>>()?;
            rounds
                .iter()
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .into_iter()
                .for_each(|(_, row)| println!("{grid:10}{row}"));
        }
    }
    Ok(())
}

/// The time of the factorization, and a row of the table. The traffic is that of the factorization alone.
fn measure(a: &Matrix, options: &Options, memory: usize) -> oocldl::Result<(f64, String)> {
    let mut solver = Solver::new(a.clone(), &options.clone().memory(memory))?;
    let (report, traffic) = (solver.report().clone(), solver.traffic());
    solver.solve_files(None, None)?;
    let row = format!(
        "{:6} MiB{:10.1}{:8}{:9.2}{:8.2}{:9.1}{:8.3}{:5} MiB{:5} MiB",
        memory / MIB,
        report.forecast.disk as f64 / memory as f64,
        report.phases,
        report.analyse_seconds,
        report.factor_seconds,
        report.forecast.flops / report.factor_seconds / 1e9,
        solver.last_solve().map_or(0.0, |solve| solve.solve_seconds),
        traffic.written as usize / MIB,
        traffic.read as usize / MIB,
    );
    Ok((report.factor_seconds, row))
}
