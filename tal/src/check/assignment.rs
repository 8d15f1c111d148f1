//! Assignment, and the places that can be assigned to.

use super::entity::Entity;
use super::storage::Once;
use super::traps::Access;
use super::{Checked, Checker};
use crate::lex::Rounding;
use crate::problem::{Code, Problem};
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::tree::{Bits, Form, Home, Kind, Place, Type, Value};

impl<'a> Checker<'a, '_> {
    pub(super) fn assignment(
        &mut self,
        target: &Expr<'a>,
        source: &Expr<'a>,
        rounding: Rounding,
    ) -> Checked<(&'a Place<'a>, Value<'a>)> {
        let (place, value) = self.sides(target, source)?;
        Ok((place, self.scaled_for(value, place.ty, rounding)))
    }

    /// Its value is that of the right side, with any digits that the target has no room for.
    pub(super) fn assignment_expression(
        &mut self,
        target: &Expr<'a>,
        source: &Expr<'a>,
        rounding: Rounding,
    ) -> Checked<Value<'a>> {
        let (place, value) = self.sides(target, source)?;
        if !matches!((place.ty, value.ty), (Type::Fixed(p), Type::Fixed(q)) if p != q) {
            return Ok(self.tree.assign(place, value));
        }
        let Once { first, again } = self.once(value);
        let store = self.tree.assign(place, self.scaled_for(first, place.ty, rounding));
        Ok(self.tree.make(value.ty, Kind::Sequence(store, again)))
    }

    fn sides(
        &mut self,
        target: &Expr<'a>,
        source: &Expr<'a>,
    ) -> Checked<(&'a Place<'a>, Value<'a>)> {
        // The right side is read before the left is set.
        let value = self.value(source);
        let place = match target.kind {
            ExprKind::Address(pointer) => self
                .pointer_place(pointer)
                .map(|(place, form, name)| (self.tree.alloc(place), Some(name), Some(form))),
            _ => self.place(target).map(|(place, name)| (place, name, None)),
        };
        let ((place, name, form), value) = self.both(place, value)?;
        let value = self.assignable(value, source.span, place.ty, name)?;
        if let (Some(pointer), Some(form)) = (name, form) {
            self.check_pointer_value(pointer, form, source, value);
        }
        self.check_escape(target, source);
        Ok((place, value))
    }

    /// The left side of an assignment, and the declaration of what it names.
    pub(super) fn place(&mut self, expr: &Expr<'a>) -> Checked<(&'a Place<'a>, Option<Name>)> {
        let (target, field) = match expr.kind {
            ExprKind::Bits(target, left, right) => (target, Some((left, right))),
            _ => (expr, None),
        };
        let (mut place, name) = self.whole_place(target)?;
        if let Some((left, right)) = field {
            if place.bits.is_some() {
                return Err(
                    Code::TypeMismatch.at(target.span, "an UNSIGNED cannot be changed in part")
                );
            }
            let bits = self.bits(place.ty, target, left, right)?;
            place.bits = Some(bits).filter(|&bits| bits != Bits { left: 0, right: 15 });
        }
        Ok((self.tree.alloc(place), name))
    }

    fn whole_place(&mut self, expr: &Expr<'a>) -> Checked<(Place<'a>, Option<Name>)> {
        if let Some(Entity::Register(register)) =
            expr.as_name().map(|name| self.lookup(name)).transpose()?
        {
            return Ok((Place { home: Home::Register(register), ty: Type::Int, bits: None }, None));
        }
        match expr.kind {
            ExprKind::Address(pointer) => {
                self.pointer_place(pointer).map(|(place, _, name)| (place, Some(name)))
            }
            ExprKind::Name(_)
            | ExprKind::Index(..)
            | ExprKind::Item(..)
            | ExprKind::Dereference(_) => {
                let reference = self.stored(expr, Access::Write)?;
                self.check_bounds(&reference);
                let reference = self.writable(reference, expr)?;
                Ok((self.scalar(&reference, expr)?, Some(reference.name)))
            }
            ExprKind::Error => Err(Problem::REPORTED),
            _ => Err(Code::NotAssignable.at(expr.span, "this cannot be assigned to")),
        }
    }

    /// Where a pointer keeps its address, the kind of address that is, and its declaration.
    pub(super) fn pointer_place(&mut self, pointer: &Expr<'a>) -> Checked<(Place<'a>, Form, Name)> {
        if let Some(name) = pointer.as_name()
            && let Entity::FormalProcedure { cell, .. } = self.lookup(name)?
        {
            return Ok((Place::memory(cell.into(), Type::Int), Form::Word, name));
        }
        let reference = self.addressable(pointer, Access::Repoint)?;
        let cell = reference.pointer_cell.ok_or_else(|| {
            Code::NotAssignable
                .at(pointer.span, "only the address in a pointer can be changed")
                .also(reference.name.span, "declared here")
        })?;
        Ok((Place::memory(cell, reference.form().ty()), reference.form(), reference.name))
    }
}
