//! The binder, system generation and the disc volume format.
//!
//! ```text
//! objects ─ bind ─► Program ─┐
//!            Configuration ──┴─ sysgen::generate ─► a disc image for each drive
//! ```

mod bind;
pub mod configuration;
pub mod edit;
mod map_file;
mod program;
pub mod sysgen;
pub mod volume;

pub use bind::{BindError, Site, Space, bind, block_addresses};
pub use map_file::MapFile;
pub use program::{Global, Program};
