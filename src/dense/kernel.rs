//! The choice of instruction set.

/// The instruction set of the dense kernels. Results have the same bits only for the same kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// The widest that the CPU has.
    #[default]
    Auto,
    /// AVX-512F.
    Avx512,
    /// AVX2 with FMA.
    Avx2,
    /// Plain Rust that the compiler vectorizes; it runs everywhere.
    Portable,
    /// The system's OpenBLAS for large updates, and [`Auto`](Self::Auto) for all else. It needs the Cargo feature
    /// `openblas`, and sets OpenBLAS to one thread for the whole process. OpenBLAS rounds by the shape of a product,
    /// so with this kernel alone the bits may depend on the threads and the budget.
    OpenBlas,
}

impl Kernel {
    /// The kernel that this stands for, if the CPU and the build have it.
    pub(crate) fn resolved(self) -> Option<Self> {
        let present = match self {
            Self::Auto => return [Self::Avx512, Self::Avx2, Self::Portable].into_iter().find_map(Self::resolved),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            Self::OpenBlas => cfg!(feature = "openblas"),
            other => other == Self::Portable,
        };
        present.then_some(self)
    }
}
