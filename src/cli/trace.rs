//! Streams the tasks of a run to a file, in the trace-event format that Perfetto opens.

use super::failure::{Failure, Outcome};
use super::target::draft::Draft;
use oocldl_executor::trace::{self, Event};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

struct TraceFile {
    out: Draft,
    is_empty: bool,
    /// The first failure, after which nothing is written.
    status: io::Result<()>,
}

/// Runs `work`, and writes its tasks to `path` as they end.
pub fn traced(path: &Path, work: impl FnOnce() -> Outcome) -> Outcome {
    let failure = |cause: &io::Error| Failure::storage(format!("cannot write the trace {}: {cause}", path.display()));
    let mut out = Draft::create(path).map_err(|cause| failure(&cause))?;
    let status = out.write_all(b"{\"traceEvents\": [");
    let file = Arc::new(Mutex::new(Some(TraceFile { out, is_empty: true, status })));
    let shared = file.clone();
    trace::start("read", move |event| {
        let mut file = shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = file.as_mut().filter(|file| file.status.is_ok()) {
            file.status = file.add(event);
        }
    });
    let outcome = work();
    trace::stop();
    // A transfer that nothing waited for may end later still, and then finds no file.
    let file = file.lock().unwrap_or_else(PoisonError::into_inner).take();
    let written = file.map_or(Ok(()), TraceFile::finish);
    outcome.and(written.map_err(|cause| failure(&cause)))
}

impl TraceFile {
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
