//! The Tandem 16 instruction table, assembler, disassembler and object format.

pub mod isa;
pub mod module;
