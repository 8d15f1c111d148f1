//! Initial values: words in a block for a global, and statements run on entry for a local.

use taltc_asm::module::{self, Area, BlockId, Unit};

use super::constant::{as_text, is_list, not_constant, to_bytes, to_words};
use super::entity::{Element, Shape};
use super::{Checked, Checker};
use crate::lex::Rounding;
use crate::operator::{Direction, Operator};
use crate::problem::Code;
use crate::span::Span;
use crate::syntax::ast::{Expr, Name};
use crate::tree::{
    Action, Address, Base, Cell, Form, Frame, Kind, Move, Place, Statement, StatementKind, Type,
    Value,
};

/// What an initialiser fills: a variable's data, or a pointer.
#[derive(Clone, Copy)]
pub struct Storage<'a> {
    pub name: Name,
    pub shape: Shape,
    pub start: Address<'a>,
    /// For a global: its block, its area, and the offset there.
    pub global: Option<(BlockId, Area, i32)>,
    /// For a pointer, the kind of address that it holds.
    pub pointer_form: Option<Form>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn initialise(
        &mut self,
        storage: Storage<'a>,
        expr: &Expr<'a>,
        rounding: Rounding,
    ) -> Checked<()> {
        let Element::Scalar(ty) = storage.shape.element else {
            return Err(Code::BadInitialiser.at(expr.span, "a structure cannot be initialised"));
        };
        if is_list(expr) || as_text(expr).is_some() {
            let mut image = self.image(expr, ty)?;
            self.fit(&mut image, &storage.shape, expr.span);
            return self.fill(storage, &image, expr.span);
        }
        let value = if self.depth() == 0 { self.static_value(expr) } else { self.value(expr) }?;
        let value = self.assignable(value, expr.span, ty, Some(storage.name))?;
        if let Some(form) = storage.pointer_form {
            self.check_pointer_value(storage.name, form, expr, value);
        }
        self.set_initially(storage, self.scaled_for(value, ty, rounding), expr.span)
    }

    /// Cuts an initialiser down to the variable that it is for.
    pub(super) fn fit(&mut self, image: &mut Vec<u8>, shape: &Shape, span: Span) {
        let size = self.size(shape) as usize;
        if image.len() > size {
            let problem =
                Code::Truncated.at(span, "this is too long for the variable, and is cut short");
            self.report(problem.label(format!("{} bytes, with room for {size}", image.len())));
            image.truncate(size);
        }
    }

    pub(super) fn on_entry(&mut self, span: Span, kind: StatementKind<'a>) {
        if let Some(routine) = self.open.last_mut() {
            routine.initialisers.push(Statement { kind, span });
        }
    }

    /// Gives the first element a value.
    pub(super) fn set_initially(
        &mut self,
        storage: Storage<'a>,
        value: Value<'a>,
        span: Span,
    ) -> Checked<()> {
        let Element::Scalar(ty) = storage.shape.element else { return Ok(()) };
        let Some((block, area, offset)) = storage.global else {
            let place = self.tree.alloc(Place::memory(storage.start, ty));
            self.on_entry(span, StatementKind::Action(Action::Assign(place, value)));
            return Ok(());
        };
        if let Some(number) = value.constant() {
            let image = if ty == Type::String { vec![number as u8] } else { to_bytes(ty, number) };
            return self.fill(storage, &image, span);
        }
        let address =
            linked(value).filter(|_| matches!(ty, Type::Int | Type::Long)).ok_or_else(|| {
                not_constant(span).note("a global may also start as the address of an earlier one")
            })?;
        let parts = match (ty.words(), unit(address)) {
            (1, _) => vec![address],
            (_, Some(Unit::Byte)) => {
                vec![changed(address, |_, offset| (Unit::High, offset)), address]
            }
            _ => vec![module::Value::Number(0), address],
        };
        let words = (offset as u16..).zip(parts).filter(|&(_, part)| unit(part).is_some());
        self.contents(block, area).addresses.extend(words);
        Ok(())
    }

    /// Puts bytes at the start of a variable.
    fn fill(&mut self, storage: Storage<'a>, image: &[u8], span: Span) -> Checked<()> {
        if let Some((block, area, offset)) = storage.global {
            let words = self.contents(block, area).words.iter_mut().skip(offset as usize);
            words.zip(to_words(image)).for_each(|(word, initial)| *word = initial);
            return Ok(());
        }
        let tree = self.tree;
        let small = [Type::String, Type::Int, Type::Long].into_iter();
        let mut small = small.filter(|ty| *ty == Type::String || storage.start.cell().is_some());
        let action = if let Some(ty) = small.find(|ty| ty.bytes() as usize == image.len()) {
            let number = image.iter().fold(0, |number, &byte| number << 8 | i64::from(byte));
            let place = tree.alloc(Place::memory(storage.start, ty));
            Action::Assign(place, tree.constant(ty.promoted(), number))
        } else {
            let form = if storage.start.is_extended() {
                Form::Extended
            } else {
                storage.shape.standard_form()
            };
            let source = tree.run(&Base::Code(self.table(None, image, span)?).into(), form);
            let sources =
                tree.list(&[(source, tree.int(image.len() as i64 / i64::from(form.step())))]);
            let target = tree.run(&storage.start, form);
            Action::Move(tree.alloc(Move {
                form,
                direction: Direction::Up,
                target,
                sources,
                next: None,
            }))
        };
        self.on_entry(span, StatementKind::Action(action));
        Ok(())
    }
}

/// The address that a value stands for, if the binder can work it out.
pub fn linked(value: Value) -> Option<module::Value> {
    let (operator, left, number) = match value.kind {
        Kind::Linked(linked) => return Some(linked),
        Kind::CellAddress(Cell { frame: Frame::Block(block), offset }) => {
            return Some(module::Value::Data {
                block,
                area: Area::Primary,
                unit: Unit::Word,
                offset,
            });
        }
        Kind::Low(wide) => return linked(wide),
        Kind::Join(high, low) => {
            let address = linked(low)?;
            let Some(high) = high.constant() else {
                let own_high = changed(address, |_, offset| (Unit::High, offset));
                return Some(address).filter(|_| linked(high) == Some(own_high));
            };
            return Some(changed(address, |unit, offset| {
                (unit, offset.wrapping_add((high as i32) << 16))
            }));
        }
        Kind::Binary(operator, left, right) => (operator, linked(left)?, right.constant()? as i32),
        _ => return None,
    };
    use Operator::*;
    let change: fn(Unit, i32, i32) -> (Unit, i32) = match (operator, unit(left)?, number) {
        (_, Unit::High, _) => return None,
        (Add | UnsignedAdd, ..) => |unit, offset, number| (unit, offset.wrapping_add(number)),
        (Subtract | UnsignedSubtract, ..) => {
            |unit, offset, number| (unit, offset.wrapping_sub(number))
        }
        (LogicalLeft | ShiftLeft, Unit::Word, 1) => |_, offset, _| (Unit::Byte, offset << 1),
        (LogicalRight | ShiftRight, Unit::Byte, 1) => |_, offset, _| (Unit::Word, offset >> 1),
        _ => return None,
    };
    Some(changed(left, |unit, offset| change(unit, offset, number)))
}

fn unit(value: module::Value) -> Option<Unit> {
    match value {
        module::Value::Data { unit, .. } | module::Value::Code { unit, .. } => Some(unit),
        module::Value::Number(_) | module::Value::Procedure(_) => None,
    }
}

fn changed(
    mut value: module::Value,
    change: impl FnOnce(Unit, i32) -> (Unit, i32),
) -> module::Value {
    if let module::Value::Data { unit, offset, .. } | module::Value::Code { unit, offset, .. } =
        &mut value
    {
        (*unit, *offset) = change(*unit, *offset);
    }
    value
}
