//! Values as streams of checksummed records, for saved factors and checkpoints. `docs/format.md` has the layout,
//! which released versions must keep reading. Messages between ranks hold values in the same form.

mod folder;
mod stream;
mod wire;

pub(crate) use folder::{Kind, occupied, open_finished, open_stream};
pub(crate) use stream::{Reader, Writer};
pub(crate) use wire::{Input, Output, Wire, wire_struct};
