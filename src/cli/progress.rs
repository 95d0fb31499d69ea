//! One line of progress on standard error.

use super::failure::stage_name;
use super::interrupt;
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
}

impl Line {
    /// Pads with spaces, so as to need no escape codes.
    fn draw(&mut self, text: &str) {
        let _ = stderr().write_all(format!("{text:width$}\r", width = self.width).as_bytes());
        *self = Self { drawn_at: Instant::now(), width: text.len() };
    }
}

/// Wipes the line when dropped.
pub struct ProgressLine(Arc<Mutex<Line>>);

impl ProgressLine {
    /// There is none unless standard error is a terminal.
    pub fn new(quiet: bool) -> Option<Self> {
        let line = Line { drawn_at: Instant::now(), width: 0 };
        (!quiet && stderr().is_terminal()).then(|| Self(Arc::new(Mutex::new(line))))
    }
}

/// Makes the options draw on `line`, if there is one. With `is_saving`, they also cancel at a signal.
pub fn watch(options: Options, line: Option<&ProgressLine>, is_saving: bool) -> Options {
    let line = line.map(|line| Arc::clone(&line.0));
    options.progress(move |progress: &Progress| {
        if let Some(Ok(mut line)) = line.as_ref().map(|line| line.try_lock())
            && line.drawn_at.elapsed() >= INTERVAL
        {
            line.draw(&describe(progress));
        }
        // Until then there is nothing to keep, and a signal may end the process at once.
        if is_saving && progress.stage == Stage::Factor {
            interrupt::defer();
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

fn describe(progress: &Progress) -> String {
    let mut text = format!("{} {:3.0}%", stage_name(progress.stage), 100.0 * progress.fraction);
    if progress.io.written > 0 {
        let (read, written) = (show_size(progress.io.read), show_size(progress.io.written));
        text += &format!(", phase {}, {read} read, {written} written", progress.phase);
    }
    text
}
