//! An assembled unit: code and data, and what the binder must still fill in.

use crate::code_map::CodeMap;
use crate::module::{Area, Block, BlockId, Linkage, Unit};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Object {
    pub code: Vec<u16>,
    pub map: CodeMap,
    /// The addresses in these blocks have become relocations.
    pub blocks: Vec<Block>,
    pub relocations: Vec<Relocation>,
    pub linkage: Linkage,
}

/// A word that the binder completes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relocation {
    /// The area that holds the word, or `None` for the code.
    pub place: Option<(BlockId, Area)>,
    pub offset: u16,
    pub target: Target,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// The word becomes a PCAL or an XCAL.
    Call(String),
    /// The word becomes an operand for SCMP.
    Procedure(String),
    /// The address of the block's primary area is added to the word's G+ displacement.
    Global(BlockId),
    /// The word becomes an address. `offset` counts words for [`Unit::Word`], otherwise bytes.
    Data { block: BlockId, area: Area, unit: Unit, offset: i32 },
    /// Likewise, from the start of this unit's code.
    Code { unit: Unit, offset: i32 },
}

impl Unit {
    /// The word that stands for the place `offset` past the word address `base`.
    pub fn address(self, base: u32, offset: i32) -> u16 {
        let byte = (2 * base).wrapping_add_signed(offset);
        match self {
            Unit::Word => base.wrapping_add_signed(offset) as u16,
            Unit::Byte => byte as u16,
            Unit::High => (byte >> 16) as u16,
        }
    }
}
