//! A bar of progress on standard error.

use super::failure::stage_name;
use super::interrupt;
use super::recording::note_traffic;
use super::sizes::show_size;
use oocldl::{Options, Progress, Stage};
use std::io::{IsTerminal, Write, stderr};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The time between redraws, and before the first: a short run shows nothing.
const INTERVAL: Duration = Duration::from_millis(200);

struct Line {
    drawn_at: Instant,
    width: usize,
    /// When the present factorization or pass began, and how far it had come last.
    began: Instant,
    stage: Stage,
    fraction: f64,
}

impl Line {
    /// Pads with spaces, so as to need no escape codes.
    fn draw(&mut self, text: &str) {
        let _ = stderr().write_all(format!("{text:width$}\r", width = self.width).as_bytes());
        self.drawn_at = Instant::now();
        self.width = text.len();
    }

    fn follow(&mut self, progress: &Progress) {
        if self.stage != progress.stage || self.fraction > progress.fraction {
            self.began = Instant::now();
        }
        self.stage = progress.stage;
        self.fraction = progress.fraction;
        if self.drawn_at.elapsed() >= INTERVAL {
            self.draw(&describe(progress, self.began.elapsed()));
        }
    }
}

/// Wipes the line when dropped.
pub struct ProgressLine(Arc<Mutex<Line>>);

impl ProgressLine {
    /// There is none unless standard error is a terminal.
    pub fn new(quiet: bool) -> Option<Self> {
        let line =
            Line { drawn_at: Instant::now(), width: 0, began: Instant::now(), stage: Stage::Analyse, fraction: 0.0 };
        (!quiet && super::ranks::rank() == 0 && stderr().is_terminal()).then(|| Self(Arc::new(Mutex::new(line))))
    }
}

/// Makes the options draw on `line`, if there is one. With `is_saving`, they also cancel at a signal.
pub fn with_progress(options: Options, line: Option<&ProgressLine>, is_saving: bool) -> Options {
    let line = line.map(|line| Arc::clone(&line.0));
    let is_among_ranks = super::ranks::size() > 1;
    options.progress(move |progress: &Progress| {
        if let Some(Ok(mut line)) = line.as_ref().map(|line| line.try_lock()) {
            line.follow(progress);
        }
        note_traffic(progress.io);
        // Until then there is nothing to keep, and a signal may end the process at once.
        if is_saving && progress.stage == Stage::Factor {
            interrupt::defer(is_among_ranks);
        }
        if interrupt::signal().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if let Ok(mut line) = self.0.lock()
            && line.width > 0
        {
            line.draw("");
        }
    }
}

/// It fits 80 columns. A factorization counts by its flops, and a search by its eigenvalues.
fn describe(progress: &Progress, elapsed: Duration) -> String {
    const BAR: usize = 12;
    let bar = |share: f64| format!("[{:BAR$}]", "#".repeat((share * BAR as f64) as usize));
    let Progress { eigenvalues_found: found, eigenvalues_wanted: wanted, .. } = *progress;
    let share = progress.fraction.clamp(0.0, 1.0);
    let mut text = if wanted > 0 {
        format!("eigenvalues {} {found} of {wanted}", bar(found as f64 / wanted as f64))
    } else {
        format!("{} {} {:2.0}%", stage_name(progress.stage), bar(share), 100.0 * share)
    };
    if wanted == 0 && share > 0.02 && progress.stage != Stage::Analyse {
        let left = (elapsed.as_secs_f64() * (1.0 - share) / share).ceil() as u64;
        text += &format!(" {}:{:02} left", left / 60, left % 60);
    }
    if progress.io.written + progress.io.read > 0 {
        let phase =
            if progress.phase > 0 && wanted == 0 { format!(", phase {}", progress.phase) } else { String::new() };
        text += &format!("{phase}, in {}, out {}", show_size(progress.io.read), show_size(progress.io.written));
    }
    text
}
