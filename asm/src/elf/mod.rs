//! Objects and programs as big-endian ELF32 files. `docs/formats.md` has the layout.
//!
//! [`File`] is the plain view that both share: sections, symbols and relocations, with the format's
//! version and checksum taken care of. Addresses and sizes in it count bytes, as ELF's tools expect.

mod code_map;
mod container;
mod lines;
mod relocatable;

pub use container::{File, FormatError, Kind, Relocation, Section, Symbol, SymbolKind, Usage};
