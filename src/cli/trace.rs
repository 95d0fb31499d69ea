//! Follows the tasks of a run: into a file in the trace-event format that Perfetto opens, and into lanes for the page.

use super::failure::{Failure, Outcome};
use super::recording::Lanes;
use oocldl_executor::trace::{self, Event};
use oocldl_output::Draft;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// Where tasks go as they end.
#[derive(Default)]
struct Receivers {
    file: Option<TraceFile>,
    lanes: Option<Lanes>,
}

struct TraceFile {
    out: Draft,
    is_empty: bool,
    /// The first failure, after which nothing is written.
    status: io::Result<()>,
}

/// Runs `work`, and adds its tasks to whichever of a file and `lanes` there are.
pub fn traced(path: Option<&Path>, lanes: &mut Option<Lanes>, work: impl FnOnce() -> Outcome) -> Outcome {
    if path.is_none() && lanes.is_none() {
        return work();
    }
    let file = path.map(|path| TraceFile::create(path).map_err(|cause| unwritable(path, &cause))).transpose()?;
    let receivers = Arc::new(Mutex::new(Receivers { file, lanes: lanes.take() }));
    let shared = Arc::clone(&receivers);
    trace::start("read", move |event| shared.lock().unwrap_or_else(PoisonError::into_inner).add(event));
    let outcome = work();
    trace::stop();
    // A transfer that nothing waited for may end later still, and then finds no receiver.
    let receivers = std::mem::take(&mut *receivers.lock().unwrap_or_else(PoisonError::into_inner));
    *lanes = receivers.lanes;
    match receivers.file.zip(path) {
        Some((file, path)) => outcome.and(file.finish().map_err(|cause| unwritable(path, &cause))),
        None => outcome,
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    Failure::storage(format!("cannot write the trace {}: {cause}", path.display()))
}

impl Receivers {
    fn add(&mut self, event: &Event) {
        if let Some(file) = self.file.as_mut().filter(|file| file.status.is_ok()) {
            file.status = file.add(event);
        }
        if let Some(lanes) = &mut self.lanes {
            lanes.add(event);
        }
    }
}

impl TraceFile {
    fn create(path: &Path) -> io::Result<Self> {
        let mut out = Draft::create(path)?;
        let status = out.write_all(b"{\"traceEvents\": [");
        Ok(Self { out, is_empty: true, status })
    }

    fn finish(mut self) -> io::Result<()> {
        self.status?;
        self.out.write_all(b"\n]}\n")?;
        self.out.commit()
    }

    fn add(&mut self, event: &Event) -> io::Result<()> {
        let Event { id, name, stage, lane, start, duration, cpu, after } = event;
        let comma = if std::mem::take(&mut self.is_empty) { "" } else { "," };
        write!(self.out, "{comma}\n{{\"ph\":\"X\",\"name\":\"{name}\",\"cat\":\"{stage}\",\"pid\":0,\"tid\":{lane}")?;
        for (key, time) in [("ts", start), ("dur", duration), ("tdur", cpu)] {
            write!(self.out, ",\"{key}\":{}.{:03}", time.as_micros(), time.subsec_nanos() % 1000)?;
        }
        write!(self.out, ",\"args\":{{\"id\":{id},\"after\":{after:?}}}}}")
    }
}
