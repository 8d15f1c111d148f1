//! Decodes each of the 65,536 instruction words once, from the assembler's table.
//!
//! The result is indexed by the word itself and shared by every processor, so nothing that changes
//! memory or a map can make it stale.

use std::sync::LazyLock;

use taltc_asm::isa::{Format, Instruction, LOCAL_POINTER, Mode, Op};

use super::common::handler;
use super::interpreter::Handler;
use super::registers::{L, S, Segment, ZERO};
use super::timing;
use crate::memory::boxed_array;

#[derive(Clone, Copy, Debug)]
pub struct Decoded {
    pub handler: Handler,
    /// `None` for a word that is no instruction.
    pub op: Option<Op>,
    pub cycles: u8,
    /// The operand field, with its sign extended. In a memory reference, what to add to the base.
    pub operand: u16,
    pub indirect: bool,
    pub segment: Segment,
    base: u8,
    index: u8,
}

pub type Decoder = [Decoded; 1 << 16];

pub static DECODER: LazyLock<Box<Decoder>> = LazyLock::new(|| {
    let mut decoder: Box<Decoder> = boxed_array(Decoded::undefined());
    for instruction in Instruction::all() {
        if let Ok(word) = instruction.encode() {
            let decoded = Decoded::fields(instruction);
            let handler = if decoded.is_plain() { handler::<true> } else { handler::<false> };
            decoder[usize::from(word)] = Decoded { handler: handler(decoded.op), ..decoded };
        }
    }
    decoder
});

impl Decoded {
    /// The place in the register file of what a memory reference is relative to.
    #[inline(always)]
    pub fn base(&self) -> usize {
        usize::from(self.base)
    }

    /// The place in the register file of the register that the instruction names, or of zero.
    #[inline(always)]
    pub fn index(&self) -> usize {
        usize::from(self.index)
    }

    #[inline(always)]
    pub fn immediate(&self) -> i64 {
        (self.operand as i16).into()
    }

    /// The operand's low byte on the left, and its sign spread over the right.
    #[inline(always)]
    pub fn left_immediate(&self) -> u16 {
        self.operand.swap_bytes()
    }

    /// Whether the word has no indirection, names no register, and does not use SG+.
    fn is_plain(&self) -> bool {
        !self.indirect && self.index() == ZERO && self.segment == Segment::Data
    }

    /// A plain word, with the fields that make it so as constants for the optimiser.
    #[inline(always)]
    pub fn as_plain(&self) -> Decoded {
        Decoded { indirect: false, index: ZERO as u8, segment: Segment::Data, ..*self }
    }

    fn undefined() -> Decoded {
        Decoded {
            handler: handler::<true>(None),
            op: None,
            cycles: 0,
            operand: 0,
            indirect: false,
            segment: Segment::Data,
            base: ZERO as u8,
            index: ZERO as u8,
        }
    }

    fn fields(instruction: Instruction) -> Decoded {
        let Instruction { op, indirect, index, operand } = instruction;
        let index_register = |field: u8| if field == 0 { ZERO as u8 } else { 4 + field };
        let decoded = Decoded {
            op: Some(op),
            cycles: timing::cycles(instruction),
            operand: operand as u16,
            indirect,
            index: index_register(index),
            ..Decoded::undefined()
        };
        match op.spec().format {
            Format::Memory | Format::IndexLoad => {
                let address = instruction.address();
                let forward = u16::from(address.displacement);
                let (segment, base, operand) = match address.mode {
                    Mode::Global => (Segment::Data, ZERO, forward),
                    Mode::Local => (Segment::Data, L, forward),
                    Mode::System => (Segment::System, ZERO, forward),
                    Mode::Parameter => (Segment::Data, L, forward.wrapping_neg()),
                    Mode::Sublocal => (Segment::Data, S, forward.wrapping_neg()),
                };
                Decoded { segment, base: base as u8, operand, ..decoded }
            }
            Format::Pointer if operand & LOCAL_POINTER != 0 => {
                Decoded { base: L as u8, operand: (operand - LOCAL_POINTER) as u16, ..decoded }
            }
            Format::Register => Decoded { index: operand as u8, ..decoded },
            Format::QuadIndex => Decoded { index: index_register(operand as u8), ..decoded },
            _ => decoded,
        }
    }
}
