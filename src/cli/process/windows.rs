//! What Windows tells of the process.

use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

pub fn peak_memory() -> Option<u64> {
    counters().map(|counters| counters.PeakWorkingSetSize as u64)
}

pub fn resident_memory() -> Option<u64> {
    counters().map(|counters| counters.WorkingSetSize as u64)
}

pub fn cpu() -> Option<String> {
    std::env::var("PROCESSOR_IDENTIFIER").ok()
}

fn counters() -> Option<PROCESS_MEMORY_COUNTERS> {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: the handle of this process is always valid, and `counters` has the stated size.
    let is_known = unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) } != 0;
    is_known.then_some(counters)
}
