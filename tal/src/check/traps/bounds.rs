//! A constant index that is outside its array's bounds.
//!
//! It is reported only if the element is loaded or stored, since the address just past an array is
//! a common limit. An array of one element or none stands for data of any length.

use crate::check::Checker;
use crate::check::entity::Bounds;
use crate::check::reference::Reference;
use crate::problem::Code;
use crate::span::Span;
use crate::syntax::ast::Name;
use crate::tree::{Type, Value};

pub struct StrayIndex {
    array: Name,
    bounds: Bounds,
    index: i64,
    span: Span,
}

impl<'a> Checker<'a, '_> {
    pub(in crate::check) fn stray_index(
        &self,
        array: &Reference<'a>,
        index: Value,
        span: Span,
    ) -> Option<&'a StrayIndex> {
        let bounds = array.shape.bounds.filter(|bounds| bounds.count > 1)?;
        let number = index.constant()?;
        let is_within =
            |number: i64| (0..bounds.count.into()).contains(&(number - i64::from(bounds.lower)));
        let is_sound = is_within(number) || index.ty == Type::Int && is_within(number & 0xFFFF);
        (!is_sound)
            .then(|| self.tree.alloc(StrayIndex { array: array.name, bounds, index: number, span }))
    }

    pub(in crate::check) fn check_bounds(&mut self, reference: &Reference) {
        let Some(&StrayIndex { array, bounds, index, span }) = reference.stray_index else {
            return;
        };
        let (first, last) = (bounds.lower, bounds.lower + bounds.count - 1);
        let message = format!("`{}` has no element {index}", self.spelling(array.symbol));
        let problem = Code::IndexOutOfBounds.at(span, message);
        self.report(problem.also(array.span, format!("its bounds are [{first}:{last}]")));
    }
}
