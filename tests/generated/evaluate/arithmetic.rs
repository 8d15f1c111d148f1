//! Operators and standard functions. `None` is a result that the language leaves undefined.

use std::cmp::Ordering;

use crate::tree::Type;

#[derive(Clone, Copy)]
pub struct Value {
    pub ty: Type,
    /// Signed, and for a FIXED not divided by its scale.
    pub number: i128,
}

impl Value {
    pub fn wrapping(ty: Type, number: i128) -> Value {
        let surplus = 128 - ty.bits();
        Value { ty, number: number << surplus >> surplus }
    }

    pub fn exact(ty: Type, number: i128) -> Option<Value> {
        Some(Value::wrapping(ty, number)).filter(|value| value.number == number)
    }

    pub fn int(number: i128) -> Value {
        Value::wrapping(Type::Int, number)
    }

    pub fn truth(holds: bool) -> Value {
        Value::int(-i128::from(holds))
    }

    pub fn unsigned(self) -> i128 {
        self.number & ((1 << self.ty.bits()) - 1)
    }

    fn scale(self) -> i64 {
        if let Type::Fixed(scale) = self.ty { scale } else { 0 }
    }

    /// Changes only a FIXED that is going to another FIXED.
    pub fn scaled_for(self, ty: Type, rounds: bool) -> Option<Value> {
        let (Type::Fixed(from), Type::Fixed(to)) = (self.ty, ty) else { return Some(self) };
        let factor = 10i128.pow(from.abs_diff(to) as u32);
        let number = match to.cmp(&from) {
            Ordering::Less if rounds => {
                let cut = self.number / (factor / 10);
                Value::exact(ty, cut + 5 * cut.signum())?.number / 10
            }
            Ordering::Less => self.number / factor,
            _ => self.number * factor,
        };
        Value::exact(ty, number)
    }
}

fn aligned(left: Value, right: Value) -> Option<(Value, Value)> {
    let ty = if left.scale() < right.scale() { right.ty } else { left.ty };
    Some((left.scaled_for(ty, false)?, right.scaled_for(ty, false)?))
}

pub struct Sum {
    pub value: Value,
    pub carry: bool,
    pub overflow: bool,
}

/// Applies `+`, `-`, `'+'` or `'-'`.
pub fn sum(left: Value, operator: &str, right: Value) -> Option<Sum> {
    let (left, right) = aligned(left, right)?;
    let (exact, carry) = if operator.contains('+') {
        (left.number + right.number, (left.unsigned() + right.unsigned()) >> left.ty.bits() != 0)
    } else {
        (left.number - right.number, left.unsigned() >= right.unsigned())
    };
    let value = Value::wrapping(left.ty, exact);
    Some(Sum { value, carry, overflow: value.number != exact && !operator.starts_with('\'') })
}

/// Applies any operator but a sum, AND and OR.
pub fn binary(left: Value, operator: &str, right: Value) -> Option<Value> {
    let (ty, a, b) = (left.ty, left.number, right.number);
    let with_scale = |scale| if matches!(ty, Type::Fixed(_)) { Type::Fixed(scale) } else { ty };
    let quotient = || left.unsigned().checked_div(right.unsigned()).filter(|&n| n <= 0xFFFF);
    match operator {
        "*" => Value::exact(with_scale(left.scale() + right.scale()), a * b),
        "/" => Value::exact(with_scale(left.scale() - right.scale()), a.checked_div(b)?),
        "'*'" => Some(Value::wrapping(Type::Long, left.unsigned() * right.unsigned())),
        "'/'" => quotient().map(Value::int),
        "'\\'" => quotient().map(|_| Value::int(left.unsigned() % right.unsigned())),
        "LAND" => Some(Value::int(a & b)),
        "LOR" => Some(Value::int(a | b)),
        "XOR" => Some(Value::int(a ^ b)),
        "<<" | ">>" | "'<<'" | "'>>'" if !(0..=31).contains(&b) => None,
        "'<<'" => Some(Value::wrapping(ty, a << b)),
        "'>>'" => Some(Value::wrapping(ty, left.unsigned() >> b)),
        ">>" => Some(Value::wrapping(ty, a >> b)),
        "<<" => {
            let sign = 1 << (ty.bits() - 1);
            Some(Value::wrapping(ty, a & sign | a << b & (sign - 1)))
        }
        _ if operator.starts_with('\'') => {
            Some(relate(operator, left.unsigned().cmp(&right.unsigned())))
        }
        _ => aligned(left, right).map(|(a, b)| relate(operator, a.number.cmp(&b.number))),
    }
}

/// A relation is spelt with the orderings that satisfy it.
pub fn relate(relation: &str, ordering: Ordering) -> Value {
    Value::truth(relation.contains(match ordering {
        Ordering::Less => '<',
        Ordering::Equal => '=',
        Ordering::Greater => '>',
    }))
}

/// The condition code that loading a byte sets.
pub fn class(value: Value) -> Ordering {
    match value.number as u8 {
        byte if byte.is_ascii_digit() => Ordering::Less,
        byte if byte.is_ascii_alphabetic() => Ordering::Equal,
        _ => Ordering::Greater,
    }
}

pub fn standard(name: &str, arguments: &[Value]) -> Option<Value> {
    let (first, last) = (arguments[0], arguments[arguments.len() - 1]);
    let (ty, a, b) = (first.ty, first.number, last.number);
    match name {
        "$ABS" => Value::exact(ty, a.abs()),
        "$ALPHA" => Some(Value::truth(class(first).is_eq())),
        "$NUMERIC" => Some(Value::truth(class(first).is_lt())),
        "$SPECIAL" => Some(Value::truth(class(first).is_gt())),
        "$COMP" => Some(Value::int(!a)),
        "$DBL" | "$FIXD" => Value::exact(Type::Long, a),
        "$DBLL" => Some(Value::wrapping(Type::Long, a << 16 | last.unsigned())),
        "$UDBL" => Value::exact(Type::Long, first.unsigned()),
        "$HIGH" => Some(Value::int(a >> 16)),
        "$INT" => Some(Value::int(a)),
        "$FIX" => Value::exact(Type::Fixed(0), a),
        "$FIXI" => Value::exact(Type::Int, a),
        "$FIXL" => (0..=0xFFFF).contains(&a).then(|| Value::int(a)),
        "$IFIX" | "$DFIX" => Value::exact(Type::Fixed(b as i64), a),
        "$LFIX" => Value::exact(Type::Fixed(b as i64), first.unsigned()),
        "$SCALE" => first.scaled_for(Type::Fixed(first.scale() + b as i64), false),
        "$MIN" => Value::exact(ty, a.min(b)),
        "$MAX" => Value::exact(ty, a.max(b)),
        "$LMIN" => Some(Value::int(first.unsigned().min(last.unsigned()))),
        "$LMAX" => Some(Value::int(first.unsigned().max(last.unsigned()))),
        _ => unreachable!("{name} is never generated"),
    }
}
