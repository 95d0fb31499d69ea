//! Memory and traffic over time, sampled by a thread of its own.

use crate::cli::process;
use oocldl::Traffic;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// At this many, every other is dropped and the interval doubles.
const MOST_SAMPLES: usize = 600;

static TRAFFIC: [AtomicU64; 2] = [AtomicU64::new(0), AtomicU64::new(0)];

pub fn note_traffic(io: Traffic) {
    TRAFFIC.iter().zip([io.read, io.written]).for_each(|(noted, bytes)| noted.store(bytes, Relaxed));
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    pub memory: Option<u64>,
    pub read: u64,
    pub written: u64,
}

pub struct Timeline {
    running: Sender<()>,
    sampler: Option<JoinHandle<Vec<Sample>>>,
}

impl Timeline {
    pub fn start() -> Self {
        let (running, stopped) = channel();
        let started = Instant::now();
        let sample = move || {
            let [read, written] = TRAFFIC.each_ref().map(|bytes| bytes.load(Relaxed));
            Sample { seconds: started.elapsed().as_secs_f64(), memory: process::resident_memory(), read, written }
        };
        let sampler = std::thread::Builder::new().spawn(move || {
            let mut samples = vec![sample()];
            let mut interval = Duration::from_millis(2);
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                samples.push(sample());
                if samples.len() == MOST_SAMPLES {
                    samples = samples.into_iter().step_by(2).collect();
                    interval = 2 * interval;
                }
            }
            samples.push(sample());
            samples
        });
        Self { running, sampler: sampler.ok() }
    }

    pub fn stop(self) -> Vec<Sample> {
        drop(self.running);
        self.sampler.and_then(|sampler| sampler.join().ok()).unwrap_or_default()
    }
}
