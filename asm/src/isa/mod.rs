//! Instructions and their one-word encodings.

mod table;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

pub use table::{Op, TABLE};

/// One row of the instruction table.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub op: Op,
    pub mnemonic: &'static str,
    /// The instruction word with every operand field zero.
    pub code: u16,
    pub format: Format,
    pub microcode: Microcode,
    pub privilege: Privilege,
    /// Registers pushed less registers popped, where the operand does not decide that.
    pub rp_change: i8,
}

/// The part of the microprogram that holds an instruction. All but the basic set are options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Microcode {
    Basic,
    Decimal,
    Float,
    Extended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privilege {
    Anyone,
    System,
}

/// The operand fields of an instruction word. Bit 0 is the most significant.
///
/// ```text
///           0   1..4   5:6   7   8..15
/// Memory    i   op     x     mode and displacement
/// Branch    i   op           op  displacement
/// Signed    op               value
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Plain,
    /// Indirection, an index and an [`Address`].
    Memory,
    /// As `Memory`, but the index register is the destination.
    IndexLoad,
    /// Indirection, an index and a displacement from P.
    CodeLoad,
    /// Indirection and a displacement from P.
    Branch,
    /// As `Branch`, with the index register that counts the loop.
    IndexBranch,
    /// Nine bits with a sign.
    Signed,
    /// As `Signed`, with the index register to act on.
    IndexSigned,
    /// Eight bits with no sign.
    Byte,
    /// A register's number.
    Register,
    /// Three octal digits: the new RP, the last register, and the count less one.
    Registers,
    /// A count, or 0 to take it from A.
    Shift,
    /// Direction, source space, destination space and final RP, in 1, 2, 1 and 3 bits.
    Block,
    /// A PEP or XEP number.
    Entry,
    /// An index, as the operand.
    QuadIndex,
    /// A power of ten less one, stored one bit to the left.
    Power,
    /// A displacement of 0 to 63 from G, with [`LOCAL_POINTER`] added if it is from L.
    Pointer,
}

/// Marks the operand of a [`Format::Pointer`] instruction as relative to L.
pub const LOCAL_POINTER: i16 = 0o100;

const INDIRECT_BIT: u16 = 0o100000;
const INDEX_SHIFT: u32 = 9;

impl Format {
    pub fn operands(self) -> RangeInclusive<i16> {
        match self {
            Format::Plain => 0..=0,
            Format::Memory | Format::IndexLoad | Format::Registers | Format::Entry => 0..=511,
            Format::CodeLoad | Format::Branch | Format::IndexBranch => -128..=127,
            Format::Signed | Format::IndexSigned => -256..=255,
            Format::Byte => 0..=255,
            Format::Register => 0..=7,
            Format::Shift => 0..=63,
            Format::Block | Format::Pointer => 0..=127,
            Format::QuadIndex | Format::Power => 0..=3,
        }
    }

    pub fn indexes(self) -> RangeInclusive<u8> {
        match self {
            Format::Memory | Format::CodeLoad => 0..=3,
            Format::IndexLoad | Format::IndexBranch | Format::IndexSigned => 1..=3,
            _ => 0..=0,
        }
    }

    pub fn allows_indirection(self) -> bool {
        self.is_relative() || matches!(self, Format::Memory | Format::IndexLoad)
    }

    /// Whether the operand is a displacement from P.
    pub fn is_relative(self) -> bool {
        matches!(self, Format::CodeLoad | Format::Branch | Format::IndexBranch)
    }

    fn field(self, operand: i16) -> u16 {
        let bits = operand as u16;
        match self {
            Format::CodeLoad | Format::Branch | Format::IndexBranch => bits & 0o377,
            Format::Power => bits << 1,
            Format::Pointer => bits & 0o77 | (bits & LOCAL_POINTER as u16) << 3,
            _ => bits & 0o777,
        }
    }
}

impl Op {
    #[inline(always)]
    pub const fn spec(self) -> &'static Spec {
        &TABLE[self as usize]
    }

    /// Finds a mnemonic, in any case.
    pub fn named(mnemonic: &str) -> Option<Op> {
        TABLE.iter().find(|spec| spec.mnemonic.eq_ignore_ascii_case(mnemonic)).map(|spec| spec.op)
    }

    /// Whether the word after this instruction can be reached from it, or belongs to it.
    pub fn falls_through(self) -> bool {
        !matches!(self, Op::Bun | Op::Exit | Op::Rsub | Op::Ixit)
    }
}

/// A direct address in the data space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub mode: Mode,
    pub displacement: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// G+
    Global,
    /// L+
    Local,
    /// SG+
    System,
    /// L-
    Parameter,
    /// S-
    Sublocal,
}

impl Mode {
    pub const ALL: [Mode; 5] =
        [Mode::Global, Mode::Local, Mode::System, Mode::Parameter, Mode::Sublocal];

    /// The mode's bits in the address field, its largest displacement, and how it is written.
    const fn row(self) -> (i16, u8, &'static str) {
        match self {
            Mode::Global => (0, 255, "G+"),
            Mode::Local => (0o400, 127, "L+"),
            Mode::System => (0o600, 63, "SG+"),
            Mode::Parameter => (0o700, 31, "L-"),
            Mode::Sublocal => (0o740, 31, "S-"),
        }
    }

    pub const fn reach(self) -> u8 {
        self.row().1
    }

    pub const fn prefix(self) -> &'static str {
        self.row().2
    }
}

impl Address {
    /// Gives `None` if the mode does not reach that far.
    pub fn new(mode: Mode, displacement: i32) -> Option<Address> {
        let displacement = u8::try_from(displacement).ok().filter(|&d| d <= mode.reach())?;
        Some(Address { mode, displacement })
    }

    pub fn field(self) -> i16 {
        self.mode.row().0 + i16::from(self.displacement)
    }

    pub fn from_field(field: i16) -> Address {
        let mode = Mode::ALL.into_iter().rfind(|mode| mode.row().0 <= field);
        let mode = mode.unwrap_or(Mode::Global);
        Address { mode, displacement: (field - mode.row().0) as u8 }
    }
}

/// An operation with its operand fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub op: Op,
    pub indirect: bool,
    /// 0 for none, or 1, 2, 3 for R[5], R[6], R[7].
    pub index: u8,
    /// As [`Format`] describes it.
    pub operand: i16,
}

/// Why an instruction has no encoding.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OperandError {
    #[error("{mnemonic} takes an operand from {} to {}, not {operand}", range.start(), range.end())]
    Range { mnemonic: &'static str, operand: i16, range: RangeInclusive<i16> },
    #[error("{0} cannot be indirect")]
    Indirect(&'static str),
    #[error("{0} cannot be indexed")]
    Indexed(&'static str),
    #[error("{0} needs an index register: 5, 6 or 7")]
    NoIndex(&'static str),
}

impl From<Op> for Instruction {
    fn from(op: Op) -> Instruction {
        Instruction::new(op, 0)
    }
}

impl Instruction {
    pub const fn new(op: Op, operand: i16) -> Instruction {
        Instruction { op, indirect: false, index: 0, operand }
    }

    pub fn memory(op: Op, address: Address) -> Instruction {
        Instruction::new(op, address.field())
    }

    pub const fn indirect(self, indirect: bool) -> Instruction {
        Instruction { indirect, ..self }
    }

    pub const fn indexed(self, index: u8) -> Instruction {
        Instruction { index, ..self }
    }

    /// The address of a memory reference.
    pub fn address(self) -> Address {
        Address::from_field(self.operand)
    }

    pub fn encode(self) -> Result<u16, OperandError> {
        let Spec { mnemonic, format, .. } = *self.op.spec();
        let range = format.operands();
        if !range.contains(&self.operand) {
            Err(OperandError::Range { mnemonic, operand: self.operand, range })
        } else if self.indirect && !format.allows_indirection() {
            Err(OperandError::Indirect(mnemonic))
        } else if format.indexes().contains(&self.index) {
            Ok(self.word())
        } else if *format.indexes().end() == 0 {
            Err(OperandError::Indexed(mnemonic))
        } else {
            Err(OperandError::NoIndex(mnemonic))
        }
    }

    fn word(self) -> u16 {
        let spec = self.op.spec();
        let indirect = if self.indirect { INDIRECT_BIT } else { 0 };
        let operation = spec.code | indirect | u16::from(self.index) << INDEX_SHIFT;
        operation + spec.format.field(self.operand)
    }

    /// Gives `None` for a word that is no instruction.
    pub fn decode(word: u16) -> Option<Instruction> {
        static DECODED: LazyLock<Vec<Option<Instruction>>> = LazyLock::new(|| {
            let mut decoded = vec![None; 1 << 16];
            Instruction::all().for_each(|each| decoded[usize::from(each.word())] = Some(each));
            decoded
        });
        DECODED[usize::from(word)]
    }

    /// Every instruction that has an encoding.
    pub fn all() -> impl Iterator<Item = Instruction> {
        TABLE.iter().flat_map(|&Spec { op, format, .. }| {
            let ways =
                [false, true].into_iter().filter(move |&i| !i || format.allows_indirection());
            ways.flat_map(move |indirect| {
                format.indexes().flat_map(move |index| {
                    format.operands().map(move |operand| Instruction {
                        op,
                        indirect,
                        index,
                        operand,
                    })
                })
            })
        })
    }

    /// RP after this instruction, if control goes on to the next word. A call counts as leaving
    /// the stack empty, since the size of its result is not known here.
    pub fn rp_after(self, rp: u8) -> u8 {
        let spec = self.op.spec();
        let rp = match (self.op, spec.format) {
            (Op::Strp, _) | (_, Format::Block) => self.operand,
            (Op::Dpcl | Op::Ese, _) | (_, Format::Entry) => 7,
            (_, Format::Registers) => self.operand >> 6,
            (_, Format::Shift) => i16::from(rp) - i16::from(self.operand == 0),
            _ => i16::from(rp) + i16::from(spec.rp_change),
        };
        (rp & 7) as u8
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Spec { mnemonic, format, .. } = *self.op.spec();
        let operand = self.operand;
        match format {
            Format::Plain => f.write_str(mnemonic)?,
            Format::Memory | Format::IndexLoad => {
                let Address { mode, displacement } = self.address();
                write!(f, "{mnemonic:4} {}{displacement}", mode.prefix())?;
            }
            Format::Pointer if operand & LOCAL_POINTER != 0 => {
                write!(f, "{mnemonic:4} L+{}", operand - LOCAL_POINTER)?;
            }
            Format::Pointer => write!(f, "{mnemonic:4} G+{operand}")?,
            Format::Registers | Format::Block => write!(f, "{mnemonic:4} %{operand:03o}")?,
            _ if format.is_relative() => write!(f, "{mnemonic:4} {operand:+}")?,
            _ => write!(f, "{mnemonic:4} {operand}")?,
        }
        if self.indirect {
            f.write_str(",I")?;
        }
        if self.index != 0 {
            write!(f, ",X{}", self.index + 4)?;
        }
        Ok(())
    }
}
