//! The parser: tokens to syntax tree, carrying on after errors.

pub mod ast;
mod errors;

use std::cell::RefCell;
use std::convert::Infallible;

use bumpalo::Bump;
use lalrpop_util::{ErrorRecovery, lalrpop_mod};

use crate::lex::Token;
use crate::limits;
use crate::operator::Operator;
use crate::preprocess::Preprocessor;
use crate::span::Span;
use ast::*;

lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used)]
    grammar,
    "/syntax/grammar.rs"
);

type ParseError<'a> = lalrpop_util::ParseError<u32, Token<'a>, Infallible>;

/// A parsed compilation unit.
#[derive(Default)]
pub struct Unit<'a> {
    pub declarations: &'a [Declaration<'a>],
    /// Some of the source was skipped to get past an error.
    pub is_damaged: bool,
}

/// Errors go to the preprocessor's list.
pub fn parse<'a>(arena: &'a Bump, tokens: &mut Preprocessor<'a, '_>) -> Unit<'a> {
    let builder = Builder { arena, errors: RefCell::default() };
    let has_room = |_: &_| builder.errors.borrow().len() < limits::DIAGNOSTICS;
    let triples = tokens.take_while(has_room).map(|(token, span)| (span.start, token, span.end));
    let parsed = grammar::UnitParser::new().parse(&builder, triples);

    let mut errors = builder.errors.into_inner();
    let stopped = tokens.stopped || errors.len() >= limits::DIAGNOSTICS;
    let declarations = parsed.unwrap_or_else(|error| {
        errors.push(error);
        &[]
    });
    let is_damaged = !errors.is_empty() || tokens.is_repaired;
    let has_no_end = stopped || tokens.is_repaired;
    errors.retain(|error| !(has_no_end && matches!(error, ParseError::UnrecognizedEof { .. })));
    errors::report(errors, tokens);
    if stopped { Unit::default() } else { Unit { declarations, is_damaged } }
}

/// What the grammar's actions make the tree with.
pub struct Builder<'a> {
    arena: &'a Bump,
    errors: RefCell<Vec<ParseError<'a>>>,
}

impl<'a> Builder<'a> {
    fn recover(&self, recovery: ErrorRecovery<u32, Token<'a>, Infallible>) {
        self.errors.borrow_mut().push(recovery.error);
    }

    fn alloc<T>(&self, node: T) -> &'a T {
        self.arena.alloc(node)
    }

    fn list<T: Copy>(&self, nodes: Vec<T>) -> &'a [T] {
        self.arena.alloc_slice_copy(&nodes)
    }

    fn data(&self, kind: DataKind<'a>, items: &'a [Declarator<'a>]) -> &'a Data<'a> {
        self.alloc(Data { kind, items })
    }

    fn declarator(&self, indirection: Indirection, name: Name) -> Declarator<'a> {
        Declarator { indirection, name, referral: None, bounds: None, tail: None }
    }

    fn routine(
        &self,
        name: Name,
        heading: Option<Heading<'a>>,
        specifications: Vec<&'a Data<'a>>,
        body: Body<'a>,
    ) -> Routine<'a> {
        let specifications = self.list(specifications);
        Routine { is_subprocedure: false, result: None, name, heading, specifications, body }
    }

    fn statement(&self, span: Span, kind: StatementKind<'a>) -> Statement<'a> {
        Statement { kind: self.alloc(kind), span }
    }

    fn expr(&self, span: Span, kind: ExprKind<'a>) -> &'a Expr<'a> {
        self.alloc(Expr { kind, span })
    }

    fn name(&self, name: Name) -> &'a Expr<'a> {
        self.expr(name.span, ExprKind::Name(name.symbol))
    }

    fn binary(&self, operator: Operator, left: &'a Expr<'a>, right: &'a Expr<'a>) -> &'a Expr<'a> {
        self.expr(left.span.to(right.span), ExprKind::Binary(operator, left, right))
    }

    fn group(&self, comparison: GroupComparison<'a>) -> ExprKind<'a> {
        ExprKind::CompareGroup(self.alloc(comparison))
    }
}
