//! The sets of instructions that the kernels are compiled for.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionSet {
    Avx512,
    Avx2,
    Neon,
    Portable,
    /// The system's OpenBLAS for large updates, and the widest of the others for all else.
    OpenBlas,
}

impl InstructionSet {
    /// The built-in ones, widest first.
    pub const BUILT_IN: [Self; 4] = [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];

    pub fn widest() -> Self {
        Self::BUILT_IN.into_iter().find(|set| set.is_present()).unwrap_or(Self::Portable)
    }

    /// Whether the CPU and the build have it.
    pub fn is_present(self) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => std::arch::is_aarch64_feature_detected!("neon"),
            Self::OpenBlas => cfg!(feature = "openblas"),
            other => other == Self::Portable,
        }
    }
}
