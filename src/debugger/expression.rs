//! The expressions of `print`, `watch` and conditions: TAL's, without calls or assignments.
//!
//! Whole numbers have 64 bits here, so nothing overflows that a program could hold.

use taltc_tal::Piece;

use super::Answer;
use super::scene::Scene;
use super::value::{Reference, Value};
use crate::number::Number;

const LONGEST_PIECES: usize = 200;

/// Binary operators, the loosest first. In quotes, each takes an INT to be unsigned.
const LEVELS: [&[&str]; 6] = [
    &["OR"],
    &["AND"],
    &["=", "<>", "<", "<=", ">", ">="],
    &["+", "-", "LOR", "LAND", "XOR"],
    &["*", "/", "\\"],
    &["<<", ">>"],
];
/// NOT binds as loosely as this level.
const RELATIONS: usize = 2;

struct Parser<'a, 's> {
    scene: &'s Scene<'a, 's>,
    /// The next is last.
    pieces: Vec<(Piece, &'s str)>,
}

impl<'a> Scene<'a, '_> {
    pub fn evaluate(&self, text: &str) -> Answer<Value<'a>> {
        let pieces = taltc_tal::pieces(text).into_iter().filter(|it| it.0 != Piece::Comment);
        let pieces: Vec<_> = pieces.rev().map(|(piece, range)| (piece, &text[range])).collect();
        if pieces.len() > LONGEST_PIECES {
            return Err(format!("an expression has at most {LONGEST_PIECES} parts").into());
        }
        let mut parser = Parser { scene: self, pieces };
        let mut value = parser.binary(0)?;
        if parser.take("FOR") {
            let first = stored(value, "FOR")?;
            value = Value::Stored(first.run_of(parser.whole_in(1, 1 << 16)?));
        }
        parser
            .pieces
            .pop()
            .map_or(Ok(value), |(_, text)| Err(format!("`{text}` is out of place").into()))
    }

    pub fn is_true(&self, text: &str) -> Answer<bool> {
        Ok(self.number(&self.evaluate(text)?)?.approximately() != 0.0)
    }
}

pub fn stored<'a>(value: Value<'a>, user: &str) -> Answer<Reference<'a>> {
    match value {
        Value::Stored(reference) => Ok(reference),
        Value::Number(_) => Err(format!("{user} needs a variable, and not a number").into()),
    }
}

impl<'a> Parser<'a, '_> {
    fn take(&mut self, wanted: &str) -> bool {
        self.pieces.pop_if(|(_, text)| text.eq_ignore_ascii_case(wanted)).is_some()
    }

    fn expect(&mut self, wanted: &str) -> Answer<()> {
        if self.take(wanted) { Ok(()) } else { Err(format!("expected `{wanted}`").into()) }
    }

    fn binary(&mut self, level: usize) -> Answer<Value<'a>> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        if level == RELATIONS && self.take("NOT") {
            let operand = self.binary(level)?;
            return Ok(Value::int(-i64::from(self.scene.number(&operand)?.approximately() == 0.0)));
        }
        let mut left = self.binary(level + 1)?;
        let unquoted = |text: &str| text.trim_matches(['\'', ' ']).to_ascii_uppercase();
        while let Some((_, text)) =
            self.pieces.pop_if(|(_, it)| operators.contains(&&*unquoted(it)))
        {
            let right = self.binary(level + 1)?;
            let [one, other] = [left, right].map(|it| match self.scene.number(&it)? {
                Number::Whole(word @ -0x8000..0) if text.starts_with('\'') => {
                    Ok(Number::Whole(word & 0xffff))
                }
                number => Answer::Ok(number),
            });
            left = Value::Number(apply(&unquoted(text), one?, other?)?);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Answer<Value<'a>> {
        if self.take("-") {
            let operand = self.unary()?;
            return Ok(Value::Number(apply("-", Number::Whole(0), self.scene.number(&operand)?)?));
        } else if self.take("@") {
            return Ok(Value::int(stored(self.unary()?, "@")?.address()));
        }
        let mut value = self.primary()?;
        loop {
            value = Value::Stored(if self.take("[") {
                let number = self.whole_in(i32::MIN, i32::MAX)?;
                self.expect("]").and(stored(value, "an index"))?.element(number)
            } else if self.take(".") {
                let name = self.pieces.pop().map_or("", |(_, text)| text);
                let found =
                    stored(value, "an item")?.items().find(|it| it.0.eq_ignore_ascii_case(name));
                self.scene.follow(found.ok_or_else(|| format!("there is no item `{name}`"))?.1)?
            } else if self.take(".<") {
                let left = self.bit_number(0)?;
                let right = if self.take(":") { self.bit_number(left)? } else { left };
                self.expect(">").and(stored(value, "a bit field"))?.field(left, right)?
            } else {
                return Ok(value);
            });
        }
    }

    fn bit_number(&mut self, least: u8) -> Answer<u8> {
        let number = self.pieces.pop().and_then(|(_, text)| text.parse().ok());
        let wrong = || format!("expected a bit number from {least} to 15").into();
        number.filter(|it| (least..16).contains(it)).ok_or_else(wrong)
    }

    fn whole_in(&mut self, least: i32, most: i32) -> Answer<i32> {
        let value = self.binary(0)?;
        match self.scene.number(&value)? {
            Number::Whole(number) if (least.into()..=most.into()).contains(&number) => {
                Ok(number as i32)
            }
            number => Err(format!("{number} is not a whole number from {least} to {most}").into()),
        }
    }

    fn primary(&mut self) -> Answer<Value<'a>> {
        match self.pieces.pop() {
            Some((Piece::Name, name)) => self.scene.name(name),
            Some((Piece::Number, text)) => constant(text)
                .map(Value::Number)
                .ok_or_else(|| format!("{text} is not a number").into()),
            Some((Piece::Text, text)) => match text.trim_matches('"').as_bytes() {
                bytes @ ([_] | [_, _]) => {
                    Ok(Value::int(bytes.iter().fold(0, |word, &it| word << 8 | i64::from(it))))
                }
                _ => Err("a string here has one or two characters".into()),
            },
            Some((_, "(")) => self.binary(0).and_then(|value| self.expect(")").map(|()| value)),
            Some((_, text)) => Err(format!("`{text}` is out of place").into()),
            None => Err("expected a name or a number".into()),
        }
    }
}

fn constant(text: &str) -> Option<Number> {
    let text = text.to_ascii_uppercase();
    let (digits, radix) = match text.as_bytes() {
        [b'%', b'H', ..] => (text[2..].trim_end_matches("%D").trim_end_matches("%F"), 16),
        [b'%', b'B', ..] => (text[2..].trim_end_matches(['D', 'F']), 2),
        [b'%', ..] => (text[1..].trim_end_matches(['D', 'F']), 8),
        _ if text.contains(['E', 'L']) => {
            return Some(Number::Real(text.replace('L', "E").parse().ok()?, 15));
        }
        _ => (text.trim_end_matches(['D', 'F']), 10),
    };
    let number = i64::from_str_radix(&digits.replace('.', ""), radix).ok()?;
    Some(match digits.split_once('.') {
        Some((_, fraction)) => Number::Fixed(number, fraction.len().try_into().ok()?),
        None if radix != 10 && number <= 0xffff && text.ends_with(digits) => {
            Number::Whole((number as i16).into())
        }
        None => Number::Whole(number),
    })
}

fn apply(operator: &str, one: Number, other: Number) -> Answer<Number> {
    let (left, right) = (one.approximately(), other.approximately());
    let order = match (one, other) {
        (Number::Whole(one), Number::Whole(other)) => one.cmp(&other),
        _ => left.partial_cmp(&right).ok_or("that is not a number")?,
    };
    let truth = match operator {
        "OR" => left != 0.0 || right != 0.0,
        "AND" => left != 0.0 && right != 0.0,
        "=" => order.is_eq(),
        "<>" => order.is_ne(),
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        ">" => order.is_gt(),
        ">=" => order.is_ge(),
        "/" | "\\" if right == 0.0 => return Err("that divides by zero".into()),
        _ => return arithmetic(operator, one, other),
    };
    Ok(Number::Whole(-i64::from(truth)))
}

fn arithmetic(operator: &str, one: Number, other: Number) -> Answer<Number> {
    let (Number::Whole(left), Number::Whole(right)) = (one, other) else {
        let (left, right) = (one.approximately(), other.approximately());
        let digits =
            [one, other].map(|it| if let Number::Real(_, digits) = it { digits } else { 15 });
        let result = match operator {
            "+" => left + right,
            "-" => left - right,
            "*" => left * right,
            "/" => left / right,
            _ => return Err(format!("{operator} needs whole numbers").into()),
        };
        return Ok(Number::Real(result, digits[0].min(digits[1])));
    };
    let result = match operator {
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => left.checked_div(right),
        "LOR" => Some(left | right),
        "LAND" => Some(left & right),
        "XOR" => Some(left ^ right),
        "<<" => right.try_into().ok().and_then(|places| left.checked_shl(places)),
        ">>" => right.try_into().ok().and_then(|places| left.checked_shr(places)),
        _ => left.checked_rem(right),
    };
    result.map(Number::Whole).ok_or_else(|| "that does not fit in 64 bits".into())
}
