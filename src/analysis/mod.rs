//! From a pattern to the block columns of L, and forecasts of what factoring will take.

mod approach;
mod blocks;
mod border;
mod clusters;
mod contributions;
mod demand;
mod fit;
mod footprint;
mod forecast;
mod graph;
mod mapping;
mod pairing_cost;
mod pairs;
mod pivot_order;
mod row_set;
mod rows;
mod runs;
mod saved;
mod structure;
mod supernodes;
mod supervariables;
mod symbolic;
#[cfg(test)]
mod tests;
mod threads;
mod tiling;

pub use forecast::{BlockShape, Forecast, RankForecast};

pub(crate) use approach::Needs;
pub(crate) use border::{Border, Coupling};
pub(crate) use contributions::{Contribution, contributions_with};
pub(crate) use demand::{Demand, make_room, ordering_bytes, spill};
pub(crate) use footprint::Footprint;
pub(crate) use mapping::{Assignment, Mapping, work_of};
pub(crate) use pairing_cost::is_weighed;
pub(crate) use rows::inverse;
pub(crate) use structure::{Block, NONE, Structure, flops, trapezoid};
pub(crate) use tiling::Tiling;

use crate::error::{Error, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering, Scaling};
use crate::resources::{Traffic, system, trace};
use crate::scalar::{Field, Scalar};
use crate::scaling;
use approach::Approach;
use pivot_order::PivotOrder;
use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;
use supernodes::Supernodes;
use threads::{ENTRIES_WORTH_THREADS, Threads};

/// The order and the shape of a factor. It serves any matrix with the pattern that it was made from.
/// The public type of this name, in `api`, wraps it.
#[derive(Clone)]
pub struct Analysis {
    pub(crate) structure: Arc<Structure>,
    /// The method that found the order; `Natural` stands for a user's too.
    pub(crate) method: Ordering,
    /// Whether the user left the choice of it open.
    pub(crate) is_automatic: bool,
    pub(crate) block_width: usize,
    pub(crate) seconds: f64,
    pub(crate) needs: Needs,
    forecast: Forecast,
}

/// An analysis, and a scaling to use with it, if one is known already.
pub(crate) type Analysed = (Analysis, Option<Vec<f64>>);

impl Analysis {
    /// Orders the matrix and forecasts its factor. The values count only for the orderings `auto` and `matching`.
    pub fn new<T: Scalar>(matrix: &SymmetricMatrix<T>, options: &Options) -> Result<Self> {
        Ok(Self::with_scale(&mut Cow::Borrowed(matrix), &options.resolved::<T>()?)?.0)
    }

    /// What factoring will take if nothing is delayed.
    pub fn forecast(&self) -> &Forecast {
        &self.forecast
    }

    /// The footprint of factoring a matrix that is in its order already, while `beside` more bytes are held.
    pub(crate) fn footprint_of_ordered<W: Field>(
        &self,
        (entries, is_stored): (usize, bool),
        beside: usize,
        options: &Options,
    ) -> Footprint {
        let scaling = scaling::workspace(scaling_for(&self.method, options), self.structure.n(), entries);
        let demand = Demand { entries, scaling, beside, ..Demand::default() };
        Footprint::planned::<W>(&demand, 0, is_stored, &self.structure.blocks, self.structure.rows.len(), options)
    }

    /// A copy for new values, which takes no time and never makes a new start.
    pub(crate) fn reused(&self) -> Self {
        Self { is_automatic: false, seconds: 0.0, ..self.clone() }
    }

    /// The options must be resolved. The scaling is that of the matching, if there was one and it is wanted.
    pub(crate) fn with_scale<T: Field>(a: &mut Cow<SymmetricMatrix<T>>, options: &Options) -> Result<Analysed> {
        trace::stage("analyse");
        let started = Instant::now();
        let budget = options.memory_budget();
        let n = a.n();
        let entries = a.entries();
        let refusal = |beside: usize| Err(Error::budget(Stage::Analyse, budget, options.reserved + beside));
        let [least, most] = ordering_bytes(n, entries, options);
        if !make_room(a, least, options)? {
            return refusal(a.bytes() + most);
        }
        let mut threads = Threads::new();
        threads.fit(a, least, options);
        let approach = Approach::new(a, options, &threads.executor)?;
        let has_weak_diagonal = !options.is_surely_definite() && pairs::has_weak_diagonal(a, &threads.executor)?;
        let needs = approach.needs(n, entries, has_weak_diagonal);
        if !make_room(a, needs.ordering, options)? {
            return refusal(a.bytes() + needs.ordering);
        }
        options.callback.report(Stage::Analyse, 0.0, 0, Traffic::default)?;
        threads.fit(a, needs.ordering, options);
        let PivotOrder { adjacency, elimination, partner, scale, method } =
            PivotOrder::new(a, approach, options, &threads.executor, threads.spare_bytes)?;
        options.callback.report(Stage::Analyse, 0.8, 0, Traffic::default)?;

        let supernodes = Supernodes::new(elimination, &partner, options.merge_threshold, &threads.executor)?;
        trace::step("blocks");
        let scaling = scaling_for(&method, options);
        let scale = scale.filter(|_| *scaling == Scaling::Matching);
        let (cut, demand) = threads.executor.join(
            || blocks::cut(&supernodes.nodes, options.block_width, &threads.executor),
            || Demand::new(a, needs, scaling::workspace(scaling, n, entries)),
        );
        let (blocks, row_count) = cut?;
        let footprint = Footprint::new::<T>(&demand, &blocks, row_count, options);
        if !make_room(a, footprint.building, options)? {
            return Err(Error::budget(Stage::Factor, budget, footprint.minimum));
        }
        let name = if method == Ordering::Natural { options.ordering.name() } else { method.name() };
        let mut forecast = Forecast::new(name, &blocks, &footprint);
        let block_width = options.block_width;
        let arrangement = rows::Arrangement {
            into_runs: method != Ordering::Natural,
            into_clusters: method != Ordering::Natural && Tiling::if_it_pays(&blocks, options).is_some(),
            is_one_band: options.is_version_1,
            partner: &partner,
            block_width,
        };
        threads.fit(a, footprint.building, options);
        let structure =
            Arc::new(rows::build(adjacency, supernodes, blocks, row_count, &arrangement, &threads.executor)?);
        trace::step("analyse");
        if options.rank_count > 1 && options.ranks.is_alone() {
            forecast.ranks = RankForecast::all(&structure, &footprint, options.rank_count);
        }
        drop(threads);
        if entries > ENTRIES_WORTH_THREADS {
            system::release_free_memory();
        }
        let is_automatic = *options.ordering == Ordering::Auto;
        let seconds = started.elapsed().as_secs_f64();
        Ok((Self { structure, method, is_automatic, block_width, seconds, needs, forecast }, scale))
    }
}

/// The scaling that goes with an ordering, never `Auto`.
pub(crate) fn scaling_for<'a>(method: &Ordering, options: &'a Options) -> &'a Scaling {
    match &*options.scaling {
        Scaling::Auto if *method == Ordering::Matching => &Scaling::Matching,
        Scaling::Auto => &Scaling::Ruiz,
        chosen => chosen,
    }
}

impl std::fmt::Debug for Analysis {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Analysis").field("forecast", &self.forecast).finish_non_exhaustive()
    }
}
