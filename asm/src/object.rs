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
    /// The word is an LBP, and stays as it is. It must lie in the same half of the code space as
    /// this word of the unit.
    Bytes { word: u16 },
}

impl Object {
    /// The procedures and entries that it defines.
    pub fn procedures(&self) -> impl Iterator<Item = &str> {
        let routines = self.map.routines.iter();
        routines.filter(|routine| routine.kind.attributes().is_some()).map(|routine| &*routine.name)
    }

    /// The procedures that it uses, once for each use.
    pub fn references(&self) -> impl Iterator<Item = &str> {
        self.relocations.iter().filter_map(|relocation| relocation.target.procedure())
    }
}

impl Target {
    pub fn procedure(&self) -> Option<&str> {
        match self {
            Target::Call(name) | Target::Procedure(name) => Some(name),
            _ => None,
        }
    }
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
