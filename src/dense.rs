//! The dense kernels, which are a crate of their own, and the user's choice among them.

pub(crate) use oocldl_dense::*;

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
    /// NEON, on 64-bit Arm.
    Neon,
}

impl Kernel {
    /// The kernel that this stands for, if the CPU and the build have it.
    pub(crate) fn resolved(self) -> Option<Self> {
        let set = InstructionSet::from(self);
        set.is_present().then_some(match set {
            InstructionSet::Avx512 => Self::Avx512,
            InstructionSet::Avx2 => Self::Avx2,
            InstructionSet::Neon => Self::Neon,
            InstructionSet::Portable => Self::Portable,
            InstructionSet::OpenBlas => Self::OpenBlas,
        })
    }
}

#[doc(hidden)]
impl From<Kernel> for InstructionSet {
    fn from(kernel: Kernel) -> Self {
        match kernel {
            Kernel::Auto => Self::widest(),
            Kernel::Avx512 => Self::Avx512,
            Kernel::Avx2 => Self::Avx2,
            Kernel::Neon => Self::Neon,
            Kernel::Portable => Self::Portable,
            Kernel::OpenBlas => Self::OpenBlas,
        }
    }
}
