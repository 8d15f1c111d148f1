//! A system's drives, as images in memory or as files of the host's, and the names of the files on them.

mod drives;
pub mod names;
mod pack;
mod stored;

pub use drives::{Drives, read_configuration};
pub use pack::Access;
pub use stored::{StoredVolume, half_name};
