//! How single values are written.

use super::{Reader, Writer};
use crate::error::Result;
use num_complex::Complex64;

/// Texts are warnings and names.
const MOST_TEXT: usize = 16 << 10;
const MOST_TEXTS: usize = 32;

pub trait Wire: Sized {
    fn put(&self, out: &mut Writer) -> Result<()>;
    fn get(input: &mut Reader) -> Result<Self>;
}

impl Writer {
    pub fn put(&mut self, value: &impl Wire) -> Result<()> {
        value.put(self)
    }
}

impl Reader {
    pub fn get<V: Wire>(&mut self) -> Result<V> {
        V::get(self)
    }
}

/// Writes a struct as these fields in this order, which is part of the format. Those `since` a version of it take their
/// defaults from an older stream, and those after `with` are not saved.
macro_rules! wire_struct {
    (
        $type:ident { $($field:ident),* $(,)? }
        $(since $version:literal { $($later:ident),* })*
        $(with $($other:ident: $value:expr),*)?
    ) => {
        impl $crate::archive::Wire for $type {
            fn put(&self, out: &mut $crate::archive::Writer) -> $crate::error::Result<()> {
                $(out.put(&self.$field)?;)*
                $($(out.put(&self.$later)?;)*)*
                Ok(())
            }

            fn get(input: &mut $crate::archive::Reader) -> $crate::error::Result<Self> {
                Ok(Self {
                    $($field: input.get()?,)*
                    $($($later: if input.version >= $version { input.get()? } else { Default::default() },)*)*
                    $($($other: $value),*)?
                })
            }
        }
    };
}
pub(crate) use wire_struct;

macro_rules! plain {
    ($($type:ty),*) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut Writer) -> Result<()> {
                out.values(&[*self])
            }

            fn get(input: &mut Reader) -> Result<Self> {
                let mut value = [Self::default()];
                input.fill(&mut value).map(|()| value[0])
            }
        }
    )*};
}

plain!(u8, u32, u64, usize, u128, i128, f64, Complex64, [u8; 8]);

impl Wire for bool {
    fn put(&self, out: &mut Writer) -> Result<()> {
        out.put(&u8::from(*self))
    }

    fn get(input: &mut Reader) -> Result<Self> {
        Ok(input.get::<u8>()? != 0)
    }
}

impl<V: Wire> Wire for Option<V> {
    fn put(&self, out: &mut Writer) -> Result<()> {
        out.put(&self.is_some())?;
        self.iter().try_for_each(|value| out.put(value))
    }

    fn get(input: &mut Reader) -> Result<Self> {
        input.get::<bool>()?.then(|| input.get()).transpose()
    }
}

impl Wire for String {
    fn put(&self, out: &mut Writer) -> Result<()> {
        out.blob(&self.as_bytes()[..self.len().min(MOST_TEXT)])
    }

    fn get(input: &mut Reader) -> Result<Self> {
        Ok(Self::from_utf8_lossy(&input.blob(MOST_TEXT)?).into_owned())
    }
}

impl Wire for Vec<String> {
    fn put(&self, out: &mut Writer) -> Result<()> {
        out.put(&self.len().min(MOST_TEXTS))?;
        self.iter().take(MOST_TEXTS).try_for_each(|text| out.put(text))
    }

    fn get(input: &mut Reader) -> Result<Self> {
        let count: usize = input.get()?;
        input.require(count <= MOST_TEXTS, "list of warnings")?;
        (0..count).map(|_| input.get()).collect()
    }
}
