//! CASE statements, labelled and not, and CASE expressions.

use super::statement::Sink;
use super::traps::Flow;
use super::{Checked, Checker};
use crate::lex::Rounding;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Arm, ArmPrefix, Expr};
use crate::tree::{Action, Choice, Statement, StatementKind, Statements, Trap, Value};

/// The arms of a CASE statement, as far as they have been read.
#[derive(Default)]
struct Arms<'a> {
    choices: Vec<(Choice<usize>, Span)>,
    arms: Vec<Statements<'a>>,
    otherwise: Option<Statements<'a>>,
}

impl<'a> Checker<'a, '_> {
    /// `is_checked` is whether `?CHECK` is in force.
    pub(super) fn case_statement(
        &mut self,
        selector: &Expr<'a>,
        written: &[Arm<'a>],
        is_checked: bool,
        sink: &mut Sink<'a, '_>,
    ) {
        let selector = self.int(selector, "the selector of a CASE");
        let selector = self.attempt(selector);
        // The semicolon before END does not start another arm.
        let written = match written {
            [rest @ .., Arm { prefix: ArmPrefix::None, statement }]
                if matches!(statement.kind, ast::StatementKind::Empty) =>
            {
                rest
            }
            all => all,
        };
        let is_labelled = written.iter().any(|arm| matches!(arm.prefix, ArmPrefix::Labels(_)));
        let mut read = Arms::default();
        for arm in written {
            let started = self.start_arm(&mut read, arm, is_labelled);
            self.attempt(started);
            self.forget_condition_code();
            let mut discarded = Vec::new();
            let statements = read.otherwise.as_mut().or(read.arms.last_mut());
            let statements = statements.unwrap_or(&mut discarded);
            self.flowing(Flow::Unknown, |this| this.statement(arm.statement, statements));
        }
        let choices = self.sorted(read.choices);
        let otherwise = read.otherwise.unwrap_or_else(|| {
            let trap = StatementKind::Action(Action::Trap(Trap::DivisionByZero));
            (is_labelled || is_checked)
                .then_some(Statement { kind: trap, span: sink.span })
                .into_iter()
                .collect()
        });
        if let Some(selector) = selector {
            sink.push(StatementKind::Case { selector, choices, arms: read.arms, otherwise });
        }
    }

    fn start_arm(&mut self, read: &mut Arms<'a>, arm: &Arm<'a>, is_labelled: bool) -> Checked<()> {
        let misplaced =
            |span| Err(Code::BadCase.at(span, "OTHERWISE must be the last arm of a CASE"));
        let (target, span) = (read.arms.len(), arm.statement.span);
        match (arm.prefix, read.otherwise.is_some()) {
            (ArmPrefix::Otherwise(_), false) => read.otherwise = Some(Vec::new()),
            (ArmPrefix::Otherwise(span), true) => return misplaced(span),
            (ArmPrefix::Labels(labels), true) => return misplaced(labels[0].0.span),
            (ArmPrefix::Labels(labels), false) => {
                read.arms.push(Vec::new());
                for &(first, last) in labels {
                    let low = self.signed_constant(first, "a CASE label")?;
                    let high = last.map(|last| {
                        self.constant_in(last, low..=i16::MAX.into(), "the end of this range")
                    });
                    let (low, high) = (low as i16, high.transpose()?.unwrap_or(low) as i16);
                    read.choices.push((
                        Choice { low, high, target },
                        first.span.to(last.unwrap_or(first).span),
                    ));
                }
            }
            (ArmPrefix::None, false) if !is_labelled => {
                let number = i16::try_from(target)
                    .map_err(|_| Code::BadCase.at(span, "this CASE has too many arms"))?;
                read.arms.push(Vec::new());
                read.choices.push((Choice { low: number, high: number, target }, span));
            }
            (ArmPrefix::None, _)
                if matches!(
                    arm.statement.kind,
                    ast::StatementKind::Empty | ast::StatementKind::Error
                ) => {}
            (ArmPrefix::None, false) if target == 0 => {
                return Err(
                    Code::BadCase.at(span, "this has no label, though other arms of the CASE have")
                );
            }
            (ArmPrefix::None, true) if !is_labelled && target > 0 => return misplaced(span),
            (ArmPrefix::None, _) => {}
        }
        Ok(())
    }

    fn sorted(&mut self, mut choices: Vec<(Choice<usize>, Span)>) -> Vec<Choice<usize>> {
        choices.sort_by_key(|(choice, _)| choice.low);
        for pair in choices.windows(2) {
            if let [(a, a_span), (b, b_span)] = *pair
                && b.low <= a.high
            {
                let problem =
                    Code::BadCase.at(b_span, format!("two labels of this CASE include {}", b.low));
                self.report(problem.label("this includes it").also(a_span, "and so does this"));
            }
        }
        choices.into_iter().map(|(choice, _)| choice).collect()
    }

    /// With no OTHERWISE, a selector that is out of range chooses the last arm.
    pub(super) fn case_expression(
        &mut self,
        selector: &Expr<'a>,
        arms: &[&Expr<'a>],
        otherwise: Option<&Expr<'a>>,
    ) -> Checked<Value<'a>> {
        let selector = self.int(selector, "the selector of a CASE")?;
        let arms =
            arms.iter().copied().chain(otherwise).map(|arm| Ok((self.value(arm)?, arm.span)));
        let arms = arms.collect::<Checked<Vec<_>>>()?;
        let ty =
            self.common_type(arms[0], &arms[1..], format_args!("the arms of a CASE expression"))?;
        let values: Vec<_> =
            arms.iter().map(|&(arm, _)| self.scaled_for(arm, ty, Rounding::Truncate)).collect();
        let (last, numbered) = values.split_last().ok_or(Problem::REPORTED)?;
        Ok(self.tree.case(selector, numbered, last))
    }
}
