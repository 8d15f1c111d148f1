//! The mask that tells a VARIABLE or EXTENSIBLE procedure which parameters were passed.

use super::entity::{Convention, Signature};
use super::storage::Once;
use super::{Checked, Checker};
use crate::operator::Operator;
use crate::problem::Code;
use crate::syntax::ast::{self, Expr, ExprKind};
use crate::tree::{Type, Value};

/// What a call gives for one parameter.
#[derive(Clone, Copy)]
pub enum Actual<'a> {
    Omitted,
    /// With the condition of any `$OPTIONAL`.
    Given(&'a Expr<'a>, Option<Once<'a>>),
}

impl<'a> Checker<'a, '_> {
    /// Takes `$OPTIONAL(condition, argument)` apart. The condition is worked out once, and kept.
    pub(super) fn without_optional(
        &mut self,
        argument: ast::Argument<'a>,
    ) -> Checked<(ast::Argument<'a>, Option<Once<'a>>)> {
        if let ast::Argument::Single(expr) = argument
            && let ExprKind::Function(name, &[ast::Argument::Single(condition), inner]) = expr.kind
            && self.names.upper(name.symbol) == "$OPTIONAL"
        {
            let condition = self.condition(condition)?;
            return Ok((inner, Some(self.once(condition))));
        }
        Ok((argument, None))
    }

    /// What follows the parameters.
    pub(super) fn masks(&self, signature: &Signature, actuals: &[Actual<'a>]) -> Vec<Value<'a>> {
        let tree = self.tree;
        let mut constants = vec![0; signature.mask_words()];
        let mut conditional = Vec::new();
        for (index, actual) in actuals.iter().enumerate() {
            for (word, bit) in signature.mask_bits(index) {
                match *actual {
                    Actual::Omitted => {}
                    Actual::Given(_, None) => constants[word] |= bit.mask(),
                    Actual::Given(_, Some(test)) => {
                        conditional.push((word, test.again, bit.mask()))
                    }
                }
            }
        }
        let mut masks: Vec<_> = constants.into_iter().map(|mask| tree.int(mask.into())).collect();
        for (word, is_passed, bit) in conditional {
            let bit = tree.choose(is_passed, tree.int(bit.into()), tree.int(0));
            masks[word] = tree.binary(Operator::BitOr, masks[word], bit);
        }
        if signature.convention == Convention::Extensible {
            masks.push(tree.int(-i64::from(signature.parameter_words())));
        }
        masks
    }

    /// `$PARAM`
    pub(super) fn was_passed(&mut self, formal: &Expr<'a>) -> Checked<Value<'a>> {
        let found = formal.as_name().and_then(|name| {
            self.open.iter().rev().find_map(|routine| {
                let mut parameters = routine.signature.parameters.iter();
                Some((
                    routine,
                    parameters.position(|parameter| parameter.name.symbol == name.symbol)?,
                ))
            })
        });
        let bit = found.and_then(|(routine, index)| {
            Some((routine, routine.signature.mask_bits(index).next()?))
        });
        let Some((routine, (word, bit))) = bit else {
            let message = "$PARAM takes a parameter of a VARIABLE or EXTENSIBLE procedure";
            return Err(Code::BadArguments.at(formal.span, message));
        };
        let first_mask = routine.first_parameter().plus(routine.signature.parameter_words());
        Ok(self
            .tree
            .extract(self.tree.load_from(first_mask.plus(word as i32).into(), Type::Int), bit))
    }
}
