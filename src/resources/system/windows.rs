//! The memory that is left under the machine's size, its limit on commitments and the limits of a job.

use super::FALLBACK_MEMORY;
use std::ptr::null_mut;
use windows_sys::Win32::System::JobObjects::{
    JOB_OBJECT_LIMIT_JOB_MEMORY, JOB_OBJECT_LIMIT_PROCESS_MEMORY, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectExtendedLimitInformation, QueryInformationJobObject,
};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

pub fn headroom() -> u64 {
    let machine = of_machine().unwrap_or(FALLBACK_MEMORY);
    left_by_job(&job_limits(), committed()).map_or(machine, |bytes| machine.min(bytes as u64))
}

/// Windows promises no more than memory and paging files hold together, even for pages that are never touched.
fn of_machine() -> Option<u64> {
    let mut status = MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: `status` is valid for the write, and states its size.
    let is_known = unsafe { GlobalMemoryStatusEx(&mut status) } != 0;
    // Wine answers with zeros while another thread is asking for the first time.
    (is_known && status.ullTotalPhys > 0)
        .then(|| status.ullAvailPhys.min(status.ullAvailPageFile).min(status.ullAvailVirtual))
}

/// Outside a job the call fails, and no limit is set.
fn job_limits() -> JOBOBJECT_EXTENDED_LIMIT_INFORMATION {
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    let size = size_of_val(&limits) as u32;
    // SAFETY: no handle means the job of this process, and `limits` is what this class of information fills.
    unsafe {
        QueryInformationJobObject(
            null_mut(),
            JobObjectExtendedLimitInformation,
            (&raw mut limits).cast(),
            size,
            null_mut(),
        )
    };
    limits
}

fn committed() -> usize {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    // SAFETY: the handle of this process is always valid, and `counters` has the stated size.
    unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size_of::<PROCESS_MEMORY_COUNTERS>() as u32) };
    counters.PagefileUsage
}

fn left_by_job(limits: &JOBOBJECT_EXTENDED_LIMIT_INFORMATION, committed: usize) -> Option<usize> {
    let if_set = |flag, bytes| (limits.BasicLimitInformation.LimitFlags & flag != 0).then_some(bytes);
    let for_process = if_set(JOB_OBJECT_LIMIT_PROCESS_MEMORY, limits.ProcessMemoryLimit);
    let for_job = if_set(JOB_OBJECT_LIMIT_JOB_MEMORY, limits.JobMemoryLimit);
    for_process.into_iter().chain(for_job).min().map(|limit| limit.saturating_sub(committed))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_machine_tells_what_it_has() {
        assert!(headroom() > 0);
    }

    #[test]
    fn the_tightest_limit_that_a_job_sets_counts_less_what_is_in_use() {
        let left = |flags| {
            let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION {
                ProcessMemoryLimit: 500,
                JobMemoryLimit: 900,
                ..Default::default()
            };
            limits.BasicLimitInformation.LimitFlags = flags;
            left_by_job(&limits, 100)
        };
        assert_eq!(left(0), None);
        assert_eq!(left(JOB_OBJECT_LIMIT_JOB_MEMORY), Some(800));
        assert_eq!(left(JOB_OBJECT_LIMIT_JOB_MEMORY | JOB_OBJECT_LIMIT_PROCESS_MEMORY), Some(400));
    }
}
