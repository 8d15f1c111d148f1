//! The Tandem 16 instruction table, assembler, disassembler and object format.
//!
//! ```text
//! text ─ parse ─► Module ─ assemble ─► Object ─ to_elf ─► bytes
//! ```
//!
//! A [`module::Module`] prints as the text that [`parse`] reads.

mod assemble;
pub mod code_map;
mod disassemble;
pub mod elf;
pub mod isa;
mod layout;
pub mod module;
pub mod object;
mod text;

pub use assemble::{AssemblyError, Problem, assemble};
pub use disassemble::Disassembly;
pub use text::{SyntaxError, parse};

/// Words in a page of memory.
pub const PAGE_WORDS: usize = 1024;

/// Words in a code or data space.
pub const SPACE_WORDS: usize = 1 << 16;

/// Names the three largest of some parts, with their sizes, to explain a limit that was passed.
pub fn largest<'a>(parts: impl Iterator<Item = (&'a str, usize)>) -> String {
    let mut parts: Vec<_> = parts.collect();
    parts.sort_by_key(|&(name, size)| (std::cmp::Reverse(size), name));
    let named: Vec<_> =
        parts.iter().take(3).map(|(name, size)| format!("{name} ({size})")).collect();
    named.join(", ")
}

/// The bytes of some words, in the machine's order.
pub fn to_bytes(words: &[u16]) -> Vec<u8> {
    let mut bytes = vec![0; 2 * words.len()];
    for (pair, word) in bytes.chunks_exact_mut(2).zip(words) {
        pair.copy_from_slice(&word.to_be_bytes());
    }
    bytes
}

/// The words of some bytes. An odd last byte is padded with zero.
pub fn to_words(bytes: &[u8]) -> Vec<u16> {
    let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
    bytes.chunks(2).map(word).collect()
}
