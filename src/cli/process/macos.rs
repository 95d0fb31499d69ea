//! What macOS tells of the process.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::ptr::null_mut;

/// Unlike Linux, macOS counts this in bytes.
pub fn peak_memory() -> Option<u64> {
    let mut usage = MaybeUninit::<libc::rusage>::uninit();
    // SAFETY: `usage` is valid for the write, and is read only if the call has filled it.
    let usage = unsafe { (libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr()) == 0).then(|| usage.assume_init()) };
    usage?.ru_maxrss.try_into().ok()
}

pub fn resident_memory() -> Option<u64> {
    const SIZE: libc::c_int = size_of::<libc::proc_taskinfo>() as libc::c_int;
    let mut task = MaybeUninit::<libc::proc_taskinfo>::uninit();
    // SAFETY: `task` has the stated size, and is read only if the call has filled all of it.
    unsafe {
        let written = libc::proc_pidinfo(libc::getpid(), libc::PROC_PIDTASKINFO, 0, task.as_mut_ptr().cast(), SIZE);
        (written == SIZE).then(|| task.assume_init().pti_resident_size)
    }
}

pub fn cpu() -> Option<String> {
    let key = c"machdep.cpu.brand_string";
    let mut name = [0u8; 256];
    let mut length = name.len();
    // SAFETY: the key ends in a zero, and the call writes no more than the length that it is given.
    let status = unsafe { libc::sysctlbyname(key.as_ptr(), name.as_mut_ptr().cast(), &mut length, null_mut(), 0) };
    let name = CStr::from_bytes_until_nul(&name).ok().filter(|_| status == 0)?;
    Some(name.to_string_lossy().into())
}
