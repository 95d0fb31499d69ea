//! What the ranks tell each other last.

/// How a rank's run has ended.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Ending {
    pub exit_code: u64,
    /// In bytes; 0 if it is not known.
    pub budget: u64,
    pub peak: u64,
}
