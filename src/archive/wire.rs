//! How single values are written.

use crate::error::{Error, Result};
use crate::resources::fallible;
use bytemuck::Pod;
use num_complex::Complex64;

/// Texts are warnings, messages and names.
const MOST_TEXT: usize = 16 << 10;
const MOST_TEXTS: usize = 32;

pub trait Wire: Sized {
    fn put(&self, out: &mut impl Output) -> Result<()>;
    fn get(input: &mut impl Input) -> Result<Self>;
}

/// A stream of bytes to a folder or to another rank.
pub trait Output: Sized {
    /// Values whose number the reader knows.
    fn values<T: Pod>(&mut self, values: &[T]) -> Result<()>;

    fn put(&mut self, value: &impl Wire) -> Result<()> {
        value.put(self)
    }

    /// Values with their number.
    fn list<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.put(&values.len())?;
        self.values(values)
    }
}

impl Output for Vec<u8> {
    fn values<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.extend_from_slice(bytemuck::cast_slice(values));
        Ok(())
    }
}

/// The other end of an [`Output`].
pub trait Input: Sized {
    fn fill<T: Pod>(&mut self, values: &mut [T]) -> Result<()>;

    /// The error for a part of it that makes no sense.
    fn damage(&self, what: &str) -> Error;

    /// That of the format that it was written in.
    fn version(&self) -> u32 {
        oocldl_store::FORMAT_VERSION
    }

    /// Fails if the stream is known not to have `count` more items of `size` bytes.
    fn expect(&self, _count: usize, _size: usize) -> Result<()> {
        Ok(())
    }

    /// Fails unless a condition holds that every sound stream meets.
    fn require(&self, holds: bool, what: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.damage(what)) }
    }

    fn get<V: Wire>(&mut self) -> Result<V> {
        V::get(self)
    }

    fn values<T: Pod>(&mut self, count: usize) -> Result<Vec<T>> {
        self.expect(count, size_of::<T>())?;
        let mut values = fallible::filled(count, T::zeroed())?;
        self.fill(&mut values).map(|()| values)
    }

    fn list<T: Pod>(&mut self, most: usize) -> Result<Vec<T>> {
        let len: usize = self.get()?;
        self.require(len <= most, "length")?;
        self.values(len)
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
            fn put(&self, out: &mut impl $crate::archive::Output) -> $crate::error::Result<()> {
                $(out.put(&self.$field)?;)*
                $($(out.put(&self.$later)?;)*)*
                Ok(())
            }

            fn get(input: &mut impl $crate::archive::Input) -> $crate::error::Result<Self> {
                Ok(Self {
                    $($field: input.get()?,)*
                    $($($later: if input.version() >= $version { input.get()? } else { Default::default() },)*)*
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
            fn put(&self, out: &mut impl Output) -> Result<()> {
                out.values(&[*self])
            }

            fn get(input: &mut impl Input) -> Result<Self> {
                let mut value = [Self::default()];
                input.fill(&mut value).map(|()| value[0])
            }
        }
    )*};
}

plain!(u8, u32, u64, usize, u128, i128, f64, Complex64, [u8; 8], [u32; 2]);

impl Wire for bool {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        out.put(&u8::from(*self))
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        Ok(input.get::<u8>()? != 0)
    }
}

impl<V: Wire> Wire for Option<V> {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        out.put(&self.is_some())?;
        self.iter().try_for_each(|value| out.put(value))
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        input.get::<bool>()?.then(|| input.get()).transpose()
    }
}

impl Wire for String {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        out.list(&self.as_bytes()[..self.len().min(MOST_TEXT)])
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        Ok(Self::from_utf8_lossy(&input.list(MOST_TEXT)?).into_owned())
    }
}

impl Wire for Vec<String> {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        out.put(&self.len().min(MOST_TEXTS))?;
        self.iter().take(MOST_TEXTS).try_for_each(|text| out.put(text))
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        let count: usize = input.get()?;
        input.require(count <= MOST_TEXTS, "list of warnings")?;
        (0..count).map(|_| input.get()).collect()
    }
}
