//! Something for real or for complex numbers, whichever the caller's matrix has.

pub(crate) enum Typed<R, C> {
    Real(R),
    Complex(C),
}

impl<R, C> Typed<R, C> {
    pub(crate) fn is_complex(&self) -> bool {
        matches!(self, Self::Complex(_))
    }
}

/// Evaluates an expression for either type.
macro_rules! either {
    ($typed:expr, $inner:ident => $work:expr) => {
        match $typed {
            $crate::typed::Typed::Real($inner) => $work,
            $crate::typed::Typed::Complex($inner) => $work,
        }
    };
}

/// Makes one of either type.
macro_rules! typed {
    ($is_complex:expr, $inner:expr) => {
        if $is_complex { $crate::typed::Typed::Complex($inner) } else { $crate::typed::Typed::Real($inner) }
    };
}

pub(crate) use {either, typed};
