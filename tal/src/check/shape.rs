//! What declarations of variables, structure items and parameters have in common.

use super::entity::{Bounds, Element, Entity, LayoutId, Shape};
use super::packing::check_packable;
use super::traps::Access;
use super::{Checked, Checker};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::syntax::ast::{self, DataKind, Declarator, Expr, Indirection, Name, TypeKeyword};
use crate::tree::{Form, Space, Type};

/// The type that a declaration starts with, checked once for all its declarators.
#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Scalar(Type),
    Structure(&'a [ast::Member<'a>]),
    Referral,
}

/// Where a structure that is being declared lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Whole,
    /// Inside another, starting at an odd byte or not.
    Inner {
        is_odd: bool,
    },
}

impl<'a> Checker<'a, '_> {
    pub(super) fn ty(&mut self, written: &ast::Type<'a>) -> Checked<Type> {
        let range = match written.keyword {
            TypeKeyword::Fixed => -limits::POINT..=limits::POINT,
            TypeKeyword::Unsigned => 1..=31,
            _ => 16..=64,
        };
        let parameter = written.parameter.map(|expr| self.constant_in(expr, range, "this number"));
        let wrong = |message| Err(Code::BadDeclaration.at(written.span, message));
        match (written.keyword, parameter.transpose()?) {
            (TypeKeyword::String, _) => Ok(Type::String),
            (TypeKeyword::Int, None | Some(16)) => Ok(Type::Int),
            (TypeKeyword::Int, Some(32)) => Ok(Type::Long),
            (TypeKeyword::Int, Some(64)) => Ok(Type::Fixed(0)),
            (TypeKeyword::Int, _) => wrong("an INT has 16, 32 or 64 bits"),
            (TypeKeyword::Real, None | Some(32)) => Ok(Type::Real),
            (TypeKeyword::Real, Some(64)) => Ok(Type::LongReal),
            (TypeKeyword::Real, _) => wrong("a REAL has 32 or 64 bits"),
            (TypeKeyword::Fixed, point) => Ok(Type::Fixed(point.unwrap_or(0) as i8)),
            (TypeKeyword::AnyFixed, _) => Ok(Type::AnyFixed),
            (TypeKeyword::Unsigned, width) => Ok(Type::Unsigned(width.unwrap_or(1) as u8)),
        }
    }

    pub(super) fn kind(&mut self, kind: DataKind<'a>) -> Checked<Kind<'a>> {
        match kind {
            DataKind::Scalar(ty) => self.ty(ty).map(Kind::Scalar),
            DataKind::Structure(members) | DataKind::Template(members) => {
                Ok(Kind::Structure(members))
            }
            DataKind::Referral => Ok(Kind::Referral),
            DataKind::ProcedurePointer(routine) => {
                Err(Code::PtalOnly
                    .at(routine.name.span, "only pTAL allows a PROCPTR in a structure"))
            }
            DataKind::Procedure { .. } | DataKind::Label | DataKind::Error => {
                Err(Problem::REPORTED)
            }
        }
    }

    pub(super) fn shape(
        &mut self,
        kind: Kind<'a>,
        item: &Declarator<'a>,
        level: Level,
    ) -> Checked<Shape> {
        let structure =
            if level == Level::Whole { Element::Structure } else { Element::Substructure };
        let (element, is_byte_addressed) = match (kind, item.referral) {
            (Kind::Scalar(ty), None) => (Element::Scalar(ty), ty == Type::String),
            (Kind::Scalar(ty @ (Type::Int | Type::String)), Some(referral))
                if item.is_indirect() && item.bounds.is_none() =>
            {
                (Element::Structure(self.referral(referral)?), ty == Type::String)
            }
            (Kind::Structure(members), _) => {
                (structure(self.layout(item.name, members, level)?), level != Level::Whole)
            }
            (Kind::Referral, Some(referral)) => {
                (structure(self.complete_referral(referral)?), level != Level::Whole)
            }
            _ => {
                let message = "only a STRUCT, or a pointer of type INT or STRING, takes a layout";
                return Err(Code::BadDeclaration.at(item.name.span, message));
            }
        };
        let mut shape = Shape::new(element, is_byte_addressed);
        shape.pointer = self.indirection(item.indirection, shape.standard_form())?;
        shape.bounds = item.bounds.map(|bounds| self.bounds(bounds, level)).transpose()?;
        check_packable(&shape, item).map(|()| shape)
    }

    fn indirection(
        &self,
        indirection: Indirection,
        standard: Form,
    ) -> Checked<Option<(Form, Space)>> {
        match indirection {
            Indirection::Direct => Ok(None),
            Indirection::Standard => Ok(Some((standard, Space::Data))),
            Indirection::Named(word) => match self.names.upper(word.symbol) {
                "EXT" => Ok(Some((Form::Extended, Space::Data))),
                "SG" | "SGX" => Ok(Some((standard, Space::System))),
                _ => {
                    let problem = Code::Syntax.at(word.span, "expected `,` or `;` after this name");
                    Err(problem.note("the indirection symbols are `.`, `.EXT` and `.SG`"))
                }
            },
        }
    }

    fn bounds(&mut self, (first, last): (&Expr<'a>, &Expr<'a>), level: Level) -> Checked<Bounds> {
        let lower = self.signed_constant(first, "a lower bound")?;
        let upper = self.constant_in(last, i16::MIN.into()..=u16::MAX.into(), "an upper bound")?;
        // Inside a structure, `[n:n-1]` names a place and takes no room.
        if upper - lower + 1 < i32::from(level == Level::Whole) {
            let problem =
                Code::BadBounds.at(first.span.to(last.span), "the bounds are the wrong way round");
            return Err(problem.label(format!("these are {lower} and {upper}")));
        }
        Ok(Bounds { lower, count: upper - lower + 1 })
    }

    fn referral(&mut self, name: Name) -> Checked<LayoutId> {
        if let Some(&(_, id)) = self.open_layouts.first().filter(|(open, _)| *open == name.symbol) {
            return Ok(id);
        }
        let Entity::Variable(variable) = self.lookup(name)? else {
            return Err(self.wrong_kind(name, "a structure"));
        };
        self.note_access(variable, Access::Describe, name.span);
        variable.shape.element.layout().ok_or_else(|| self.wrong_kind(name, "a structure"))
    }

    fn complete_referral(&mut self, name: Name) -> Checked<LayoutId> {
        let id = self.referral(name)?;
        if self.open_layouts.iter().any(|&(_, open)| open == id) {
            let problem = Code::BadDeclaration.at(name.span, "a structure cannot contain itself");
            return Err(problem.help("declare a structure pointer instead"));
        }
        Ok(id)
    }

    /// The bytes from one element to the next.
    pub(super) fn stride(&self, element: Element) -> i32 {
        match element {
            Element::Scalar(ty) => ty.bytes(),
            Element::Structure(id) | Element::Substructure(id) => self.layouts[id.0].stride,
        }
    }

    /// The bytes of one element, without padding.
    pub(super) fn length(&self, element: Element) -> i32 {
        element.layout().map_or(self.stride(element), |id| self.layouts[id.0].length)
    }

    /// The bytes of all the elements.
    pub(super) fn size(&self, shape: &Shape) -> i32 {
        self.stride(shape.element).saturating_mul(shape.count())
    }

    /// The bytes from element 0 to the first element that has storage.
    pub(super) fn lead(&self, shape: &Shape) -> i32 {
        self.stride(shape.element).wrapping_mul(shape.lower_bound())
    }
}
