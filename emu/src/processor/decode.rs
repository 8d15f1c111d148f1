//! Decodes each of the 65,536 instruction words once, from the assembler's table.
//!
//! The result is indexed by the word itself and shared by all processors with the same options, so
//! nothing that changes memory or a map can make it stale.

use std::sync::OnceLock;

use taltc_asm::isa::{Format, Instruction, LOCAL_POINTER, Microcode, Mode, Op};

use super::common::{UNCOMMON, handler};
use super::interpreter::Handler;
use super::registers::{L, S, Segment, ZERO};
use super::timing;
use crate::memory::boxed_array;

/// What an instruction's handler may take for granted: a sum of the flags below.
pub type Form = u8;
pub const INDIRECT: Form = 1;
const INDEXED: Form = 2;
const SYSTEM_GLOBAL: Form = 4;
/// A PUSH or POP of just one register.
pub const SINGLE: Form = 8;

#[derive(Clone, Copy)]
pub struct Decoded {
    pub handler: Handler,
    /// `None` for a word that is no instruction.
    pub op: Option<Op>,
    pub cycles: u8,
    /// The operand field, with its sign extended. In a memory reference, what to add to the base.
    pub operand: u16,
    form: Form,
    base: u8,
    index: u8,
}

pub type Decoder = [Decoded; 1 << 16];

/// The microcode that a processor has: a bit for each of TOPT's numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Options(usize);

impl Options {
    const NUMBERED: [Microcode; 4] =
        [Microcode::Basic, Microcode::Decimal, Microcode::Float, Microcode::Extended];

    pub fn new(installed: &[Microcode]) -> Options {
        let has = |it: &Microcode| *it == Microcode::Basic || installed.contains(it);
        Options((0..).zip(&Options::NUMBERED).map(|(bit, it)| usize::from(has(it)) << bit).sum())
    }

    pub fn has_number(self, number: u16) -> bool {
        usize::from(number) < Options::NUMBERED.len() && self.0 >> number & 1 != 0
    }

    fn has(self, microcode: Microcode) -> bool {
        (0..).zip(Options::NUMBERED).any(|(number, it)| it == microcode && self.has_number(number))
    }

    /// In which the instructions of an absent option are undefined.
    pub fn decoder(self) -> &'static Decoder {
        const COMBINATIONS: usize = 1 << Options::NUMBERED.len();
        static DECODERS: [OnceLock<Box<Decoder>>; COMBINATIONS] =
            [const { OnceLock::new() }; COMBINATIONS];
        DECODERS[self.0].get_or_init(|| {
            let mut decoder: Box<Decoder> = boxed_array(UNDEFINED);
            Instruction::all().filter(|it| self.has(it.op.spec().microcode)).for_each(|it| {
                if let Ok(word) = it.encode() {
                    decoder[usize::from(word)] = Decoded::from(it);
                }
            });
            decoder
        })
    }
}

const UNDEFINED: Decoded =
    Decoded { handler: UNCOMMON, op: None, cycles: 0, operand: 0, form: 0, base: 0, index: 0 };

impl Decoded {
    /// The same, with what a handler already knows as constants for the optimiser.
    #[inline(always)]
    pub fn known_as(&self, op: Op, form: Form) -> Decoded {
        let operand = if form == SINGLE { self.operand & !7 } else { self.operand };
        Decoded {
            form,
            operand,
            cycles: timing::cycles(op, form & INDIRECT != 0, operand),
            ..*self
        }
    }

    #[inline(always)]
    pub fn is_indirect(&self) -> bool {
        self.form & INDIRECT != 0
    }

    #[inline(always)]
    pub fn is_indexed(&self) -> bool {
        self.form & INDEXED != 0
    }

    #[inline(always)]
    pub fn segment(&self) -> Segment {
        if self.form & SYSTEM_GLOBAL == 0 { Segment::Data } else { Segment::System }
    }

    /// The place in the register file of what a memory reference is relative to.
    #[inline(always)]
    pub fn base(&self) -> usize {
        self.base.into()
    }

    /// The place in the register file of the register that the instruction names.
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index.into()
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
}

impl From<Instruction> for Decoded {
    fn from(instruction: Instruction) -> Decoded {
        let Instruction { op, indirect, index, operand } = instruction;
        let format = op.spec().format;
        let (system_global, base, offset) = match format {
            Format::Memory | Format::IndexLoad => {
                let address = instruction.address();
                let displacement = i16::from(address.displacement);
                match address.mode {
                    Mode::Global => (false, ZERO, displacement),
                    Mode::Local => (false, L, displacement),
                    Mode::System => (true, ZERO, displacement),
                    Mode::Parameter => (false, L, -displacement),
                    Mode::Sublocal => (false, S, -displacement),
                }
            }
            Format::Pointer if operand & LOCAL_POINTER != 0 => (false, L, operand - LOCAL_POINTER),
            _ => (false, ZERO, operand),
        };
        let index = if format == Format::QuadIndex { operand as u8 } else { index };
        let form = Form::from(indirect) * INDIRECT
            + Form::from(index != 0) * INDEXED
            + Form::from(system_global) * SYSTEM_GLOBAL
            + Form::from(format == Format::Registers && operand & 7 == 0) * SINGLE;
        Decoded {
            handler: handler(op, form),
            op: Some(op),
            cycles: timing::cycles(op, indirect, operand as u16),
            operand: offset as u16,
            form,
            base: base as u8,
            index: if format == Format::Register { operand as u8 } else { 4 + index },
        }
    }
}
