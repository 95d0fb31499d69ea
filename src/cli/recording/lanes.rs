//! What each thread did when, in memory that does not grow with the number of tasks.
//!
//! The run is cut into equal slices of time, and each thread keeps for each name the time that it spent in each slice.
//! When the run outlasts the slices, neighbours are merged in pairs.

use oocldl_executor::trace::{Event, FIRST_OTHER_LANE};
use std::collections::BTreeMap;

/// At least half of them are in use, which is a slice for every few pixels of the plot.
const SLICES: usize = 384;
const FIRST_SLICE_SECONDS: f64 = 1e-6;
/// Every store has threads of its own, so a long run may start any number. Later ones share the lanes of earlier ones.
const MOST_TRANSFER_LANES: u32 = 8;

/// The seconds spent in each slice.
type Busy = Box<[f32; SLICES]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    Compute(u32),
    Transfer(u32),
}

pub struct Lanes {
    slice_seconds: f64,
    /// When the last task ended.
    end_seconds: f64,
    busy: BTreeMap<Lane, BTreeMap<&'static str, Busy>>,
}

/// What one thread did in one slice.
#[derive(Debug, PartialEq)]
pub struct Activity {
    /// That of the tasks which took most of the time.
    pub name: &'static str,
    /// The part of the slice that all tasks took, from 0 to 1.
    pub share: f64,
}

impl Lanes {
    pub fn new() -> Self {
        Self { slice_seconds: FIRST_SLICE_SECONDS, end_seconds: 0.0, busy: BTreeMap::new() }
    }

    pub fn add(&mut self, task: &Event) {
        let start = task.start.as_secs_f64();
        let end = (task.start + task.duration).as_secs_f64();
        self.end_seconds = self.end_seconds.max(end);
        while end >= self.slice_seconds * SLICES as f64 {
            self.merge_slices();
        }
        let lane = match task.lane.checked_sub(FIRST_OTHER_LANE) {
            Some(other) => Lane::Transfer(other % MOST_TRANSFER_LANES),
            None => Lane::Compute(task.lane),
        };
        let width = self.slice_seconds;
        let busy = self.busy.entry(lane).or_default().entry(task.name).or_insert_with(|| Box::new([0.0; SLICES]));
        let slices = busy.iter_mut().enumerate().take((end / width) as usize + 1).skip((start / width) as usize);
        for (slice, seconds) in slices {
            let overlap = end.min((slice + 1) as f64 * width) - start.max(slice as f64 * width);
            *seconds += overlap.max(0.0) as f32;
        }
    }

    fn merge_slices(&mut self) {
        self.slice_seconds *= 2.0;
        for busy in self.busy.values_mut().flat_map(BTreeMap::values_mut) {
            for slice in 0..SLICES / 2 {
                busy[slice] = busy[2 * slice] + busy[2 * slice + 1];
            }
            busy[SLICES / 2..].fill(0.0);
        }
    }

    pub fn slice_seconds(&self) -> f64 {
        self.slice_seconds
    }

    /// The number that the run has reached.
    pub fn slices(&self) -> usize {
        SLICES.min((self.end_seconds / self.slice_seconds) as usize + 1)
    }

    /// Those that had a task, with the compute threads first.
    pub fn lanes(&self) -> impl ExactSizeIterator<Item = Lane> {
        self.busy.keys().copied()
    }

    /// Each name with its seconds on all threads, the largest first.
    pub fn totals(&self) -> Vec<(&'static str, f64)> {
        let mut totals = BTreeMap::new();
        for (&name, busy) in self.busy.values().flatten() {
            *totals.entry(name).or_insert(0.0) += f64::from(busy.iter().sum::<f32>());
        }
        let mut totals: Vec<_> = totals.into_iter().collect();
        totals.sort_by(|a, b| b.1.total_cmp(&a.1));
        totals
    }

    /// Nothing, if the thread was idle.
    pub fn activity(&self, lane: Lane, slice: usize) -> Option<Activity> {
        let by_name = self.busy.get(&lane)?;
        let (name, _) = by_name.iter().max_by(|a, b| a.1[slice].total_cmp(&b.1[slice]))?;
        let seconds: f32 = by_name.values().map(|busy| busy[slice]).sum();
        (seconds > 0.0).then(|| Activity { name, share: (f64::from(seconds) / self.slice_seconds).min(1.0) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    fn task(name: &'static str, lane: u32, start_micros: u64, micros: u64) -> Event<'static> {
        let duration = Duration::from_micros(micros);
        let start = Duration::from_micros(start_micros);
        Event { id: 0, name, stage: "factor", lane, start, duration, cpu: duration, after: &[] }
    }

    #[test]
    fn any_number_of_tasks_is_summed_into_the_same_slices() {
        let mut lanes = Lanes::new();
        // In each 100 µs a thread spends 40 on one thing and 10 on another, and a new thread makes a transfer.
        for step in 0..100_000 {
            lanes.add(&task("update", 1, 100 * step, 40));
            lanes.add(&task("eliminate", 1, 100 * step + 40, 10));
            lanes.add(&task("write", FIRST_OTHER_LANE + step as u32, 100 * step, 20));
        }
        assert_eq!(lanes.lanes().len(), 1 + MOST_TRANSFER_LANES as usize);
        assert!((SLICES / 2..=SLICES).contains(&lanes.slices()));
        for (found, expected) in lanes.totals().iter().zip([("update", 4.0), ("write", 2.0), ("eliminate", 1.0)]) {
            assert!(found.0 == expected.0 && (found.1 - expected.1).abs() < 1e-3, "{found:?}");
        }
        for slice in 0..lanes.slices() - 1 {
            let activity = lanes.activity(Lane::Compute(1), slice).unwrap();
            assert!(activity.name == "update" && (activity.share - 0.5).abs() < 0.01, "{activity:?}");
        }
        assert_eq!(lanes.activity(Lane::Compute(0), 0), None);
    }
}
