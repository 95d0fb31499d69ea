//! The library as its users call it.

mod accuracy;
mod assembly;
mod complex;
mod compressed_folders;
mod compression;
mod damage;
mod dense;
mod eigen;
mod engineering;
mod errors;
mod exports;
mod formats;
mod grids;
mod guest;
mod modes;
mod network;
mod orders;
mod precision;
mod problems;
mod queries;
mod ranks;
mod ranks_saving;
mod reuse;
mod saving;
mod sweeps;
mod torture;
