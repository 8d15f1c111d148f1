//! An item of code, with what the peephole passes need to know about it.

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Item, Label, Position, Value};

pub struct Emitted {
    /// Never a line or a depth, which are kept in `origin` until the code is finished.
    pub item: Item,
    /// The operation, if this is an instruction that the compiler made and has not dropped.
    pub op: Option<Op>,
    pub role: Role,
    /// The most registers in use, before it or after it.
    pub peak: u8,
    pub origin: Origin,
}

/// What a backtrace needs to know about an instruction.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub position: Option<Position>,
    /// In a subprocedure, how far the return address is below S.
    pub depth: Option<u16>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Ordinary,
    /// A comparison whose operand is brought back after it has been popped.
    KeepsOperand,
    /// A call that follows its arguments, so the callee can expect nothing of the condition code.
    CallWithArguments,
    /// Written in a CODE statement.
    Verbatim,
    /// Dropped by a pass, and waiting to be swept away.
    Removed,
}

impl Emitted {
    /// Whether it takes no room in the code.
    pub fn is_marker(&self) -> bool {
        self.role == Role::Removed || matches!(self.item, Item::Label(_))
    }

    /// The operation and target, if this is a branch that the compiler made.
    pub fn branch(&self) -> Option<(Op, Label)> {
        let Item::Relative { target, .. } = self.item else { return None };
        self.op.filter(|op| !matches!(op, Op::Bsub | Op::Lwp | Op::Lbp)).map(|op| (op, target))
    }

    /// The instruction, if the compiler made it and it names nothing in the code space.
    pub fn instruction(&self) -> Option<Instruction> {
        match self.item {
            Item::Instruction(each) | Item::Global(each, _) if self.op.is_some() => Some(each),
            _ => None,
        }
    }

    /// Where a branch or an entry of a jump table goes, if the compiler made it.
    pub fn jump_target(&self) -> Option<Label> {
        match self.item {
            Item::Distance(label) if self.role == Role::Ordinary => Some(label),
            _ => self.branch().map(|(_, label)| label),
        }
    }

    pub fn falls_through(&self) -> bool {
        self.op.is_none_or(Op::falls_through)
    }

    pub fn label_used(&self) -> Option<Label> {
        match self.item {
            _ if self.role == Role::Removed => None,
            Item::Relative { target: label, .. }
            | Item::Distance(label)
            | Item::Constant(Value::Code { label, .. })
            | Item::Word(Value::Code { label, .. }) => Some(label),
            _ => None,
        }
    }

    pub fn remove(&mut self) {
        (self.op, self.role) = (None, Role::Removed);
    }

    pub fn set_instruction(&mut self, instruction: impl Into<Instruction>) {
        let instruction = instruction.into();
        (self.item, self.op) = (Item::Instruction(instruction), Some(instruction.op));
    }

    pub fn set_branch(&mut self, op: Op, target: Label) {
        (self.item, self.op) = (Item::Relative { op, index: 0, target }, Some(op));
    }

    /// Changes the operation, and keeps the operand.
    pub fn set_op(&mut self, new: Op) {
        if let Item::Instruction(Instruction { op, .. })
        | Item::Global(Instruction { op, .. }, _)
        | Item::Relative { op, .. } = &mut self.item
        {
            (*op, self.op) = (new, Some(new));
        }
    }
}

/// The instruction that an item becomes, but for any operand that the assembler or binder supplies.
pub fn operation(item: &Item) -> Option<Instruction> {
    match *item {
        Item::Instruction(instruction) | Item::Global(instruction, _) => Some(instruction),
        Item::Relative { op, .. } => Some(op.into()),
        Item::Constant(_) => Some(Op::Lwp.into()),
        Item::Call(_) => Some(Op::Pcal.into()),
        _ => None,
    }
}
