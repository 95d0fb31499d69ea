//! The memory that macOS has to spare.

use mach2::host_info::HOST_VM_INFO64_COUNT;
use mach2::kern_return::KERN_SUCCESS;
use mach2::mach_host::host_statistics64;
use mach2::mach_init::mach_host_self;
use mach2::mach_port::mach_port_deallocate;
use mach2::traps::mach_task_self;
use mach2::vm_statistics::vm_statistics64;

/// The pages that are free, or that the system takes from their owners first.
pub fn reclaimable_pages() -> Option<u64> {
    let mut pages = vm_statistics64::default();
    let mut words = HOST_VM_INFO64_COUNT;
    // SAFETY: `pages` has room for so many words, and the right to the port is given back once.
    let status = unsafe {
        let host = mach_host_self();
        let status = host_statistics64(host, libc::HOST_VM_INFO64, (&raw mut pages).cast(), &mut words);
        mach_port_deallocate(mach_task_self(), host);
        status
    };
    (status == KERN_SUCCESS).then(|| u64::from(pages.free_count) + u64::from(pages.inactive_count))
}
