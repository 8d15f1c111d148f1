//! Values as text, in TAL's notation as far as it has one.

use taltc_tal::index::{Element, Shape, Type};

use super::Answer;
use super::scene::Scene;
use super::value::{Reference, Value};
use crate::number::Number;

/// A run of like elements that is this long is printed once, with its count.
const SHORTEST_RUN: usize = 10;
/// The most elements of one array that are printed, with each run counted as one.
const MOST_ELEMENTS: usize = 200;

/// How whole numbers are written.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Notation {
    /// In decimal, and a STRING as text.
    #[default]
    Natural,
    Decimal,
    Unsigned,
    Octal,
    Hexadecimal,
    Binary,
    Characters,
}

impl std::str::FromStr for Notation {
    type Err = String;

    fn from_str(letter: &str) -> Result<Notation, String> {
        Ok(match letter {
            "d" => Notation::Decimal,
            "u" => Notation::Unsigned,
            "o" => Notation::Octal,
            "x" => Notation::Hexadecimal,
            "t" => Notation::Binary,
            "c" | "s" => Notation::Characters,
            _ => return Err(format!("there is no format /{letter}; try /d, /u, /o, /x, /t or /c")),
        })
    }
}

fn is_printable(byte: u8) -> bool {
    byte == b' ' || byte.is_ascii_graphic()
}

/// Like the source of a move: `"NAME" & [13, 10] & 70 * [0]`.
fn text(bytes: &[u8]) -> String {
    let runs = bytes.chunk_by(PartialEq::eq).collect::<Vec<_>>();
    let kind = |run: &[u8]| (run.len() < SHORTEST_RUN).then(|| is_printable(run[0]));
    let parts = runs.chunk_by(|one, other| kind(one).is_some() && kind(one) == kind(other));
    let quoted =
        |bytes: &[u8]| format!("\"{}\"", String::from_utf8_lossy(bytes).replace('"', "\"\""));
    let parts = parts.map(|part| match (kind(part[0]), part.concat()) {
        (Some(true), bytes) => quoted(&bytes),
        (Some(false), bytes) => format!("{bytes:?}"),
        (None, run) if is_printable(run[0]) => format!("{} * [{}]", run.len(), quoted(&run[..1])),
        (None, run) => format!("{} * [{}]", run.len(), run[0]),
    });
    joined(parts, " & ")
}

fn joined(mut parts: impl Iterator<Item = String>, separator: &str) -> String {
    let mut shown: Vec<String> = parts.by_ref().take(MOST_ELEMENTS).collect();
    shown.extend(parts.next().map(|_| "...".to_owned()));
    shown.join(separator)
}

fn whole(number: i64, ty: Type, notation: Notation) -> String {
    let bits = ty.unsigned(number);
    match notation {
        Notation::Natural if ty == Type::String && is_printable(bits as u8) => {
            format!("{number} {}", text(&[bits as u8]))
        }
        Notation::Natural | Notation::Decimal => number.to_string(),
        Notation::Unsigned => bits.to_string(),
        Notation::Octal => format!("%{bits:o}"),
        Notation::Hexadecimal => format!("%H{bits:X}"),
        Notation::Binary => format!("%B{bits:b}"),
        Notation::Characters if bits <= 0xff => text(&[bits as u8]),
        Notation::Characters => text(&bits.to_be_bytes()[8 - ty.bytes() as usize..]),
    }
}

impl Scene<'_, '_> {
    pub fn print(&self, value: &Value, notation: Notation) -> Answer<String> {
        match *value {
            Value::Stored(reference) => self.stored(&reference, notation),
            Value::Number(Number::Whole(number)) => {
                let fits =
                    |ty: &Type| ty.wrap(number) == number || ty.unsigned(number) == number as u64;
                let ty = [Type::Int, Type::Long].into_iter().find(fits).unwrap_or(Type::Fixed(0));
                Ok(whole(number, ty, notation))
            }
            Value::Number(number) => Ok(number.to_string()),
        }
    }

    fn stored(&self, reference: &Reference, notation: Notation) -> Answer<String> {
        match (reference.count, reference.shape.element) {
            (Some((lower, count)), _) => self.array(reference, lower..lower + count, notation),
            (None, Element::Scalar(ty)) => {
                let bits = self.bits(reference)?;
                Ok(match Number::from_bits(ty, bits) {
                    number @ (Number::Fixed(..) | Number::Real(..))
                        if notation == Notation::Natural =>
                    {
                        number.to_string()
                    }
                    _ => whole(bits, ty, notation),
                })
            }
            (None, _) => {
                let items = reference.items().map(|(name, item)| match item.shape.pointer {
                    // What it points at may be nothing, or lead back here.
                    Some((form, _)) => {
                        let pointer = Reference { shape: Shape::simple(form.ty()), ..item };
                        Ok(format!("@{name} = {}", self.stored(&pointer, Notation::Octal)?))
                    }
                    None => Ok(format!("{name} = {}", self.stored(&item, notation)?)),
                });
                Ok(format!("{{{}}}", items.collect::<Answer<Vec<_>>>()?.join(", ")))
            }
        }
    }

    fn array(
        &self,
        array: &Reference,
        numbers: std::ops::Range<i32>,
        notation: Notation,
    ) -> Answer<String> {
        let elements = numbers.map(|number| array.element(number));
        if let Element::Scalar(ty) = array.shape.element
            && (notation == Notation::Characters
                || ty == Type::String && notation == Notation::Natural)
            && elements.len() > 0
        {
            let bytes = elements.map(|element| {
                Ok(self.bits(&element)?.to_be_bytes()[8 - ty.bytes() as usize..].to_vec())
            });
            return Ok(text(&bytes.collect::<Answer<Vec<_>>>()?.concat()));
        }
        let all: Vec<String> =
            elements.map(|it| self.stored(&it, notation)).collect::<Answer<_>>()?;
        let parts = all.chunk_by(PartialEq::eq).flat_map(|run| match run.len() {
            ..SHORTEST_RUN => run.to_vec(),
            count => vec![format!("{count} * [{}]", run[0])],
        });
        Ok(format!("[{}]", joined(parts, ", ")))
    }
}
