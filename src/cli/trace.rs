//! Streams the tasks of a run to a file, in the trace-event format that Perfetto opens.

use super::failure::{Failure, Outcome};
use oocldl_executor::trace::{self, Event};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

const BUFFER_BYTES: usize = 64 << 10;

struct TraceFile {
    out: BufWriter<File>,
    is_empty: bool,
    /// The first failure, after which nothing is written.
    status: io::Result<()>,
}

/// Runs `work`, and writes its tasks to `path` as they end.
pub fn traced(path: &Path, work: impl FnOnce() -> Outcome) -> Outcome {
    let failure = |cause: &io::Error| Failure::storage(format!("cannot write the trace {}: {cause}", path.display()));
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, File::create(path).map_err(|cause| failure(&cause))?);
    let status = out.write_all(b"{\"traceEvents\": [");
    let file = Arc::new(Mutex::new(TraceFile { out, is_empty: true, status }));
    let shared = file.clone();
    trace::start("read", move |event| {
        let mut file = shared.lock().unwrap_or_else(PoisonError::into_inner);
        if file.status.is_ok() {
            file.status = file.add(event);
        }
    });
    let outcome = work();
    trace::stop();
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    // A transfer that nothing waited for may end later still.
    let status = std::mem::replace(&mut file.status, Err(io::ErrorKind::Other.into()));
    let written = status.and_then(|()| file.out.write_all(b"\n]}\n")).and_then(|()| file.out.flush());
    outcome.and(written.map_err(|cause| failure(&cause)))
}

impl TraceFile {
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
