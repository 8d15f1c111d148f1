//! What declarations of variables, structure items and parameters have in common.

use super::entity::{Bounds, Element, Entity, LayoutId, Shape};
use super::{Checked, Checker, not_yet_compiled};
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
    /// The inner error names a type that is not yet compiled.
    pub(super) fn supported_type(
        &mut self,
        ty: &ast::Type<'a>,
    ) -> Checked<Result<Type, &'static str>> {
        let width = match (ty.keyword, ty.parameter) {
            (TypeKeyword::Int, Some(width)) => self.constant_in(width, 16..=64, "a width")?,
            _ => 16,
        };
        Ok(match (ty.keyword, width) {
            (TypeKeyword::String, _) => Ok(Type::String),
            (TypeKeyword::Int, 16) => Ok(Type::Int),
            (TypeKeyword::Int, 32) => Ok(Type::Long),
            (TypeKeyword::Int, 64) | (TypeKeyword::Fixed | TypeKeyword::AnyFixed, _) => {
                Err("FIXED")
            }
            (TypeKeyword::Real, _) => Err("REAL"),
            (TypeKeyword::Unsigned, _) => Err("UNSIGNED"),
            (TypeKeyword::Int, _) => {
                return Err(Code::BadDeclaration.at(ty.span, "an INT has 16, 32 or 64 bits"));
            }
        })
    }

    pub(super) fn kind(&mut self, kind: DataKind<'a>) -> Checked<Kind<'a>> {
        match kind {
            DataKind::Scalar(ty) => self
                .supported_type(ty)?
                .map(Kind::Scalar)
                .map_err(|what| not_yet_compiled(ty.span, what)),
            DataKind::Structure(members) | DataKind::Template(members) => {
                Ok(Kind::Structure(members))
            }
            DataKind::Referral => Ok(Kind::Referral),
            DataKind::Procedure(_) | DataKind::Label | DataKind::Error => Err(Problem::REPORTED),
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
        let mut shape = Shape { element, is_byte_addressed, pointer: None, bounds: None };
        shape.pointer = self.indirection(item.indirection, shape.standard_form())?;
        shape.bounds = item.bounds.map(|bounds| self.bounds(bounds, level)).transpose()?;
        Ok(shape)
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
                "SG" => Ok(Some((standard, Space::System))),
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
        let layout = match self.lookup(name)? {
            Entity::Variable(variable) => variable.shape.element.layout(),
            _ => None,
        };
        layout.ok_or_else(|| self.wrong_kind(name, "a structure"))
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
