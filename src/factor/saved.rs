//! A finished factor in a folder, with its matrix and all else that a solver needs.

use super::attempt::Attempt;
use super::compression::Compression;
use super::first::Factored;
use super::journal::Fingerprint;
use super::numeric::Factorization;
use super::pieces::{PieceSource, records_bytes};
use super::plan::Part;
use super::report::{Determinant, FactorReport, Inertia};
use super::saved_by_ranks::JoinedStore;
use super::setup::Setup;
use super::tally::Tally;
use crate::analysis::{Analysis, Demand, Footprint, Structure};
use crate::archive::{Input, Kind, Output, Reader, Writer, open_finished, wire_struct};
use crate::error::{Error, Result, Stage};
use crate::matrix::{Fixed, RowSlices, Sliced, SymmetricMatrix};
use crate::options::{Numerics, Options, Scaling};
use crate::resources::{Budget, Disk, Executor, Stored};
use crate::scalar::Field;
use oocldl_store::{Folder, State};
use std::path::Path;
use std::sync::Arc;

wire_struct!(Inertia { positive, negative, zero });
wire_struct!(Determinant { sign, log_abs });
wire_struct!(Attempt { is_single, threshold, zero_tolerance, static_pivot, positive_definite } since 2 { compress });
wire_struct!(Compression { tolerance, tiles, bytes_saved, flops_saved, contracts } with blocks: Vec::new());
wire_struct!(Tally {
    negative,
    zero,
    two_by_two,
    perturbed,
    growth,
    largest_inverse,
    entries,
    flops,
    largest_block,
    delayed,
    delayed_in_supernodes,
    delayed_columns,
    excess,
    narrowed,
    log_magnitude,
    angle
} since 2 { low_rank_tiles, flops_saved });
wire_struct!(FactorReport {
    n, entries, duplicates, complex, forecast, inertia, inertia_certain, rank, determinant, factor_entries, flops, largest_block,
    delayed, delayed_in_supernodes, delayed_columns, two_by_two, perturbed, threshold, precision, scaling, kernel,
    out_of_core, narrowed, phases, resumed_phases, factorizations, warnings,
} since 2 { factor_bytes, compression, fixed_rows } with matrix_stored: false, phase_reports: Vec::new(), rank_reports: Vec::new(), analyse_seconds: 0.0, factor_seconds: 0.0);

/// The start of the stream, which tells the size of all the rest.
pub struct Header {
    pub report: FactorReport,
    /// Absent if it was saved after the factorization.
    pub fingerprint: Option<Fingerprint>,
    numerics: Numerics,
    attempt: Attempt,
    tally: Tally,
    largest: f64,
    row_count: usize,
    largest_piece: usize,
    fixed_entries: usize,
}

wire_struct!(Header { report, fingerprint, numerics, attempt, tally, largest, row_count, largest_piece } since 2 { fixed_entries });

/// All that is saved.
pub struct Contents<'a, W> {
    pub setup: &'a Setup,
    pub matrix: &'a SymmetricMatrix<W>,
    pub factorization: &'a Factorization,
    pub report: &'a FactorReport,
}

impl<W: Field> Contents<'_, W> {
    /// There is a fingerprint if the factorization was made for this folder.
    pub fn save(&self, folder: Arc<Folder>, fingerprint: Option<Fingerprint>) -> Result<()> {
        let Self { setup, matrix, factorization: made @ Factorization { attempt, tally, .. }, report } = *self;
        let source = made.source();
        let structure = setup.structure();
        let is_in_place = fingerprint.is_some() && source.disk.is_lasting();
        let disk = if is_in_place { source.disk.clone() } else { source.disk.copy_into(&folder)? };
        let row_count = structure.rows.len();
        let ranks = setup.ranks();
        let largest_piece = ranks.gather(source.largest_piece())?.into_iter().max().unwrap_or(0);
        disk.check((source.unwritten_bytes() + setup.bytes_beside_factor(matrix)) as u64)?;
        let joined = (!ranks.is_alone()).then(|| JoinedStore::new(setup, &source, &disk, &folder)).transpose()?;
        let disk = match &joined {
            Some(joined) if ranks.rank() > 0 => return joined.send_catalogue().and_then(|()| joined.clear_away()),
            Some(joined) => joined.open()?,
            None => disk,
        };

        let report = report.clone();
        let numerics = setup.options.numerics();
        let mut out = Writer::new(&disk)?;
        out.put(&(Kind::Factor as u8))?;
        out.put(&Header {
            report,
            fingerprint,
            numerics,
            attempt: *attempt,
            tally: *tally,
            largest: setup.largest,
            row_count,
            largest_piece,
            fixed_entries: matrix.fixed.multipliers.len(),
        })?;
        structure.save(&mut out)?;
        out.values(&setup.scale)?;
        matrix.save(&mut out)?;
        matrix.fixed.save(&mut out)?;
        match &joined {
            Some(joined) => joined.save_catalogue(&mut out)?,
            None => source.save(&mut out)?,
        }
        disk.commit_behind(folder.clone(), State::Finished, &out.finish()?).wait()?;
        joined.map_or(Ok(()), |joined| joined.clear_away())?;
        Ok(folder.remove_files_of_ranks()?)
    }
}

impl Header {
    /// Also returns the rest of the stream.
    pub fn read(folder: &Folder, disk: &Disk) -> Result<(Self, Reader)> {
        let mut input = open_finished(folder, Kind::Factor, disk)?;
        let mut header: Self = input.get()?;
        let FactorReport { n, entries, rank, .. } = header.report;
        input.require(i32::try_from(n).is_ok() && rank <= n && header.report.forecast.blocks <= n, "header")?;
        input.expect(n.saturating_add(entries).saturating_add(header.row_count), 4)?;
        if input.version() == 1 {
            let FactorReport { factor_entries, complex, ref forecast, .. } = header.report;
            let size = size_of::<f64>() << usize::from(complex) >> usize::from(header.attempt.is_single);
            header.report.factor_bytes = records_bytes(factor_entries, n, forecast.blocks, size) as u64;
        }
        Ok((header, input))
    }
}

impl FactorReport {
    /// The report of the factor that was saved in `folder`, with times of zero. Only the start of it is read.
    ///
    /// # Errors
    /// A storage error if there is no finished factor, or it is damaged or from a newer version.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let options = Options::new();
        Ok(Header::read(&options.folder_to_read(folder.as_ref()), &options.disk())?.0.report)
    }
}

impl<W: Field> Factored<W> {
    /// The options must be resolved; those that shaped the factor give way to the saved ones.
    pub fn open(folder: &Folder, options: &Options) -> Result<Self> {
        let disk = options.disk();
        let memory = options.memory_budget();
        let (
            Header { report, numerics, attempt, tally, largest, row_count, largest_piece, fixed_entries, .. },
            mut input,
        ) = Header::read(folder, &disk)?;
        if report.complex != (W::PARTS == 2) {
            let kind = if report.complex { "complex" } else { "real" };
            return Err(Error::input(format!(
                "the factor in {} is {kind}, and serves only {kind} numbers",
                folder.path().display()
            )));
        }
        let n = report.n;
        let count = report.forecast.blocks;
        let input = &mut input;
        let options = options.clone().with_numerics(numerics).scaling(report.scaling.parse().unwrap_or(Scaling::Auto));
        let is_plausible =
            (0.0..=0.5).contains(&attempt.threshold) && largest_piece / size_of::<W>() / (n + 3) <= 2048 + 1;
        input.require(options.validate().is_ok() && options.precision.is_some() && is_plausible, "header")?;
        let tree = options.reserved.saturating_add(Structure::bytes_for(0, count, 0) + (1 << 20));
        if tree > memory {
            return Err(Error::budget(Stage::Analyse, memory, tree));
        }

        let blocks = Structure::load_blocks(input, count, n, options.block_width)?;
        let demand = Demand {
            entries: report.entries,
            beside: Fixed::bytes(fixed_entries.min(u32::MAX as usize)),
            largest_piece: Budget::cost(largest_piece + Stored::MARGIN),
            ..Demand::default()
        };
        let [resident, stored] =
            [false, true].map(|stores| Footprint::planned::<W>(&demand, 0, stores, &blocks, row_count, &options));
        let footprint = if resident.minimum_to_solve <= memory { resident } else { stored };
        let minimum = resident.minimum_to_solve.min(stored.minimum_to_solve);
        if minimum > memory {
            return Err(Error::budget(Stage::Solve, memory, minimum));
        }
        let structure = Structure::load(input, blocks, n, row_count)?;
        let scale: Vec<f64> = input.values(n)?;
        let matrix = SymmetricMatrix::<W>::load(
            input,
            [n, report.entries, footprint.tallest],
            footprint.stores_matrix.then_some(&disk),
        )?;
        let fixed = Fixed::load(input, fixed_entries, n)?.into();
        let matrix = SymmetricMatrix { duplicates: report.duplicates, fixed, ..matrix };
        let is_scaling = scale.iter().chain([&(largest + 1.0)]).all(|factor| factor.is_normal() && *factor > 0.0);
        input.require(is_scaling && structure.misfit(&matrix, |row| row, Executor::serial())?.is_none(), "matrix")?;

        report.check_regular(&options)?;
        if options.has_folders() {
            disk.check(0)?;
        }
        let method = if report.scaling == "given" { &Scaling::None } else { &*options.scaling };
        let analysis = Analysis::restored(structure, report.forecast.clone(), options.block_width);
        let executor = Setup::executor(&analysis, &footprint);
        let slices = RowSlices::new(&matrix, &executor)?;
        let sliced = Sliced { matrix: &matrix, slices: &slices, executor: &executor };
        let smallest_row = crate::scaling::smallest_row(sliced, &scale, method)?;
        let hermitian = matrix.hermitian;
        let scaling = report.scaling;
        let budget = Budget::new(footprint.ledger(memory));
        let mut source =
            PieceSource::new(&budget, &input.disk, size_of::<W>() >> usize::from(attempt.is_single), count, 0);
        source.load(input, &analysis.structure, Structure::window(options.block_width), |_| 0)?;
        let pivots: usize = source.items().iter().map(|item| item.piece.pivots as usize).sum();
        input.require(pivots == n && source.largest_piece() == largest_piece, "list of pieces")?;
        let report = FactorReport { factor_bytes: source.bytes(), ..report };
        let part = Part::new(&analysis.structure, options.ranks.rank(), options.ranks.size());
        let source =
            if options.ranks.is_alone() { source } else { source.selection(part.mapping.blocks_of(part.rank)) };
        let footprint = footprint.of_rank(&analysis.structure, &part.mapping, part.rank);
        let mut factorization = Factorization::restored(attempt, tally, report.phases, source);
        let setup = Setup {
            part,
            fixed: matrix.fixed.clone(),
            analysis,
            scale,
            hermitian,
            options,
            budget,
            disk,
            executor,
            slices,
            scaling,
            largest,
            smallest_row,
            footprint,
        };
        setup.agree(&matrix, attempt)?;
        factorization.distribute::<W>(&setup, 0.0, 0)?;
        let rank_reports = factorization.distribution.reports.clone();
        let report = FactorReport { matrix_stored: matrix.is_stored(), rank_reports, ..report };
        Ok(Self { report, setup, matrix, factorization })
    }
}
