//! An item of code, with what the peephole passes need to know about it.

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Item, Label, Value};

pub struct Emitted {
    pub item: Item,
    pub role: Role,
    /// The most registers in use, before it or after it.
    pub peak: u8,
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
        self.is_annotation() || matches!(self.item, Item::Label(_))
    }

    /// Whether it is a marker that control cannot arrive at.
    pub fn is_annotation(&self) -> bool {
        self.role == Role::Removed || matches!(self.item, Item::Line(_) | Item::Depth(_))
    }

    /// The operation and target, if this is a branch that the compiler made.
    pub fn branch(&self) -> Option<(Op, Label)> {
        match self.item {
            Item::Relative { op: Op::Bsub | Op::Lwp | Op::Lbp, .. } => None,
            Item::Relative { op, target, .. } if self.is_compiled() => Some((op, target)),
            _ => None,
        }
    }

    /// The instruction, if the compiler made it and it names nothing in the code space.
    pub fn instruction(&self) -> Option<Instruction> {
        match self.item {
            Item::Instruction(each) | Item::Global(each, _) if self.is_compiled() => Some(each),
            _ => None,
        }
    }

    /// The operation of any instruction that the compiler made.
    pub fn op(&self) -> Option<Op> {
        operation(&self.item).filter(|_| self.is_compiled()).map(|instruction| instruction.op)
    }

    pub fn is_compiled(&self) -> bool {
        !matches!(self.role, Role::Verbatim | Role::Removed)
    }

    pub fn falls_through(&self) -> bool {
        self.op().is_none_or(Op::falls_through)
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

    /// Changes the operation, and keeps the operand.
    pub fn set_op(&mut self, new: Op) {
        if let Item::Instruction(Instruction { op, .. })
        | Item::Global(Instruction { op, .. }, _)
        | Item::Relative { op, .. } = &mut self.item
        {
            *op = new;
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
