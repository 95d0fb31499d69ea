//! A buffer whose parts are written by different threads.

use super::budget::Buffer;
use super::locks::locked;
use bytemuck::Pod;
use std::ops::Range;
use std::sync::Mutex;

/// Each tile has a lock. The tasks that write one follow each other, so none ever waits for it.
pub struct TiledBuffer {
    buffer: Buffer,
    /// The address of its first byte.
    start: usize,
    bytes: usize,
    tile_bytes: usize,
    locks: Vec<Mutex<()>>,
}

impl TiledBuffer {
    /// Cuts the first `bytes` of `buffer` into tiles, of which the last may be shorter.
    pub fn new(mut buffer: Buffer, bytes: usize, tile_bytes: usize) -> Self {
        let start = buffer.values_mut::<u8>()[..bytes].as_mut_ptr().expose_provenance();
        let locks = std::iter::repeat_with(Mutex::default).take(bytes.div_ceil(tile_bytes)).collect();
        Self { buffer, start, bytes, tile_bytes, locks }
    }

    pub fn tiles(&self) -> usize {
        self.locks.len()
    }

    /// Lends some consecutive tiles to `work`.
    pub fn with<T: Pod, R>(&self, tiles: Range<usize>, work: impl FnOnce(&mut [T]) -> R) -> R {
        let _guards: Vec<_> = self.locks[tiles.clone()].iter().map(locked).collect();
        let first = self.bytes.min(tiles.start * self.tile_bytes);
        let len = self.bytes.min(tiles.end * self.tile_bytes) - first;
        // SAFETY: these bytes lie in the buffer, which nothing else borrows while it is tiled, and their locks are held.
        let bytes = unsafe {
            std::slice::from_raw_parts_mut(std::ptr::with_exposed_provenance_mut::<u8>(self.start + first), len)
        };
        work(bytemuck::cast_slice_mut(bytes))
    }

    pub fn into_buffer(self) -> Buffer {
        self.buffer
    }
}
