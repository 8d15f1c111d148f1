//! Which instruction does what to which type.

use taltc_asm::isa::Op;

use crate::operator::{Comparison, Operator, Relation};
use crate::tree::{Type, Value};

/// The operand of an instruction with nine signed bits.
pub fn immediate(number: i64) -> Option<i16> {
    (-256..=255).contains(&number).then_some(number as i16)
}

/// The operand of LDLI or ANLI, which give the left byte and fill the right with one bit.
pub fn left_immediate(word: u16) -> Option<i16> {
    match word.to_be_bytes() {
        [left, 0] => Some(left.into()),
        [left, 0xFF] => Some(i16::from(left) - 256),
        _ => None,
    }
}

pub fn double_constant(ty: Type, number: i64) -> Option<Op> {
    match (ty, number) {
        (Type::Long, -1) => Some(Op::Mond),
        (Type::Long, 0) => Some(Op::Zerd),
        (Type::Long, 1) => Some(Op::Oned),
        _ => None,
    }
}

/// The constant that an addition or subtraction adds. Adding the negative sets carry and overflow
/// as subtracting would, except for 0 and the most negative number.
pub fn addend(operator: Operator, right: Value) -> Option<i64> {
    match (operator, right.constant()?) {
        (Operator::Add | Operator::UnsignedAdd, number) => Some(number),
        (_, 0 | -32768) => None,
        (Operator::Subtract | Operator::UnsignedSubtract, number) => Some(-number),
        _ => None,
    }
}

/// The one instruction that applies an operator to the top of the stack and a constant.
pub fn immediate_form(operator: Operator, left: Type, right: Value) -> Option<(Op, i16)> {
    let number = right.constant()?;
    let [high, low] = (number as u16).to_be_bytes();
    match operator {
        _ if operator.is_shift() => {
            let count = i16::from(low).min(16 * i16::from(left.words()));
            (count > 0).then(|| (instruction(operator, left), count))
        }
        _ if left != Type::Int => None,
        Operator::Add | Operator::Subtract => {
            Some((Op::Addi, immediate(addend(operator, right)?)?))
        }
        Operator::UnsignedAdd | Operator::UnsignedSubtract => {
            Some((Op::Ladi, immediate(addend(operator, right)?)?))
        }
        Operator::BitAnd => immediate(number)
            .map(|mask| (Op::Anri, mask))
            .or_else(|| Some((Op::Anli, left_immediate(number as u16)?))),
        Operator::BitOr if high == 0 => Some((Op::Orri, low.into())),
        Operator::BitOr if low == 0 => Some((Op::Orli, high.into())),
        Operator::BitXor if number == -1 => Some((Op::Not, 0)),
        _ => None,
    }
}

/// Picks from the instructions for INT, INT(32), FIXED, REAL and REAL(64).
fn for_type(ty: Type, [int, long, fixed, real, long_real]: [Op; 5]) -> Op {
    match ty.promoted() {
        Type::Long => long,
        Type::Fixed(_) => fixed,
        Type::Real => real,
        Type::LongReal => long_real,
        _ => int,
    }
}

pub fn instruction(operator: Operator, left: Type) -> Op {
    use Op::*;
    let by_type = |int, long| if left == Type::Long { long } else { int };
    match operator {
        Operator::Add => for_type(left, [Iadd, Dadd, Qadd, Fadd, Eadd]),
        Operator::Subtract => for_type(left, [Isub, Dsub, Qsub, Fsub, Esub]),
        Operator::Multiply => for_type(left, [Impy, Dmpy, Qmpy, Fmpy, Empy]),
        Operator::Divide => for_type(left, [Idiv, Ddiv, Qdiv, Fdiv, Ediv]),
        Operator::UnsignedAdd => Ladd,
        Operator::UnsignedSubtract => Lsub,
        Operator::UnsignedMultiply => Lmpy,
        Operator::UnsignedDivide | Operator::UnsignedRemainder => Ldiv,
        Operator::BitAnd => Land,
        Operator::BitOr => Lor,
        Operator::BitXor => Xor,
        Operator::ShiftLeft => by_type(Als, Dals),
        Operator::ShiftRight => by_type(Ars, Dars),
        Operator::LogicalLeft => by_type(Lls, Dlls),
        Operator::LogicalRight => by_type(Lrs, Dlrs),
    }
}

pub fn negation(ty: Type) -> Op {
    for_type(ty, [Op::Ineg, Op::Dneg, Op::Qneg, Op::Fneg, Op::Eneg])
}

pub fn comparison_instruction(comparison: Comparison, ty: Type) -> Op {
    let int = if comparison.signed { Op::Icmp } else { Op::Lcmp };
    for_type(ty, [int, Op::Dcmp, Op::Qcmp, Op::Fcmp, Op::Ecmp])
}

pub fn branch_on(relation: Relation) -> Op {
    match relation {
        Relation::Less => Op::Blss,
        Relation::LessOrEqual => Op::Bleq,
        Relation::Equal => Op::Beql,
        Relation::NotEqual => Op::Bneq,
        Relation::GreaterOrEqual => Op::Bgeq,
        Relation::Greater => Op::Bgtr,
    }
}
