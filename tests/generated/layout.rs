//! Where the manual puts the items of a structure. Positions and sizes are in bits.

use crate::tree::{Shape, Template, Type, Variable};

pub const WORD: i64 = 16;

pub fn round_up(bits: i64, unit: i64) -> i64 {
    (bits + unit - 1) / unit * unit
}

/// The distance between the elements of a variable that starts at `start`.
pub fn stride(variable: &Variable, start: i64) -> i64 {
    match &variable.shape {
        Shape::Scalar(ty) => ty.bits(),
        Shape::Referral(template) => round_up(lay_out(template, 0).1, WORD),
        Shape::Definition(template) => {
            let length = lay_out(template, start).1 - start;
            let is_padded = variable.count() > 1 && !is_all_bytes(template);
            if is_padded { round_up(length, WORD) } else { length }
        }
    }
}

/// The size of a whole variable's data.
pub fn size(variable: &Variable) -> i64 {
    variable.count() * stride(variable, 0)
}

/// Where each item starts and where the last ends, in an occurrence that starts at `start`.
pub fn lay_out(template: &Template, start: i64) -> (Vec<i64>, i64) {
    let (mut starts, mut next) = (Vec::new(), start);
    let mut packed_end: Option<i64> = None;
    for item in &template.items {
        if let Some(Type::Unsigned(width)) = item.scalar() {
            let fits = |end: &i64| end % WORD + width <= round_up(width, WORD);
            let start = packed_end.filter(fits).unwrap_or(round_up(next, WORD));
            starts.push(start);
            (packed_end, next) = (Some(start + width), round_up(start + width, WORD));
        } else {
            let start = round_up(next, alignment(item));
            starts.push(start);
            (packed_end, next) = (None, start + item.count() * stride(item, start));
        }
    }
    (starts, next)
}

fn alignment(item: &Variable) -> i64 {
    match &item.shape {
        Shape::Scalar(Type::String) => 8,
        Shape::Definition(template) => alignment(&template.items[0]),
        _ => WORD,
    }
}

fn is_all_bytes(template: &Template) -> bool {
    template.items.iter().all(|item| match &item.shape {
        Shape::Definition(inner) => is_all_bytes(inner),
        shape => *shape == Shape::Scalar(Type::String),
    })
}
