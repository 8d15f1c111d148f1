//! Statements.

use super::entity::Entity;
use super::traps::Flow;
use super::{Checked, Checker};
use crate::lex::Assertion;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Expr, ExprKind, Name};
use crate::tree::{Action, Statement, StatementKind, Statements};

/// Gathers the checked form of one written statement, which may be several.
pub struct Sink<'a, 's> {
    statements: &'s mut Statements<'a>,
    pub span: Span,
}

impl<'a, 's> Sink<'a, 's> {
    pub fn new(statements: &'s mut Statements<'a>, span: Span) -> Self {
        Sink { statements, span }
    }

    pub fn push(&mut self, kind: StatementKind<'a>) {
        self.statements.push(Statement { kind, span: self.span });
    }

    pub fn action(&mut self, action: Action<'a>) {
        self.push(StatementKind::Action(action));
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn statements(&mut self, statements: &[ast::Statement<'a>]) -> Statements<'a> {
        self.forget_condition_code();
        let mut checked = Vec::new();
        statements.iter().for_each(|&statement| self.statement(statement, &mut checked));
        checked
    }

    pub(super) fn statement(
        &mut self,
        statement: ast::Statement<'a>,
        statements: &mut Statements<'a>,
    ) {
        let mut sink = Sink::new(statements, statement.span);
        let result =
            self.nested(statement.span, |this| this.statement_kind(statement.kind, &mut sink));
        self.attempt(result);
        self.follow_condition_code(statement);
    }

    fn statement_kind(
        &mut self,
        kind: &ast::StatementKind<'a>,
        sink: &mut Sink<'a, '_>,
    ) -> Checked<()> {
        use ast::StatementKind::*;
        match *kind {
            Empty | Error => {}
            Declaration(ref declaration) => {
                self.report(late_declaration(sink.span));
                self.declaration(declaration);
            }
            Labelled(name, inner) => {
                let label = self.define_label(name);
                self.attempt(label)
                    .into_iter()
                    .for_each(|label| sink.push(StatementKind::Label(label)));
                self.statement(inner, sink.statements);
            }
            Compound(inner) => inner.iter().for_each(|&each| self.statement(each, sink.statements)),
            StrayElse(inner) => {
                self.report(stray_else(sink.span));
                self.statement(inner, sink.statements);
            }
            If(condition, yes, no) => self.if_statement(condition, yes, no, sink),
            While(condition, body) => {
                self.flowing(Flow::Looping, |this| this.while_loop(condition, body, sink))
            }
            DoUntil(body, condition) => {
                self.flowing(Flow::Looping, |this| this.do_loop(body, condition, sink))
            }
            For(range, body) => {
                self.flowing(Flow::Looping, |this| this.for_loop(range, body, sink))
            }
            Case { selector, arms, checked } => self.case_statement(selector, arms, checked, sink),
            Goto(name) => self.goto(name, sink)?,
            Assert { level, condition, armed } => self.assertion(level, condition, armed, sink)?,
            _ => self.simple_statement(kind, sink)?,
        }
        Ok(())
    }

    /// Kept apart, so that its variables take no room on the host's stack while statements nest.
    #[inline(never)]
    fn simple_statement(
        &mut self,
        kind: &ast::StatementKind<'a>,
        sink: &mut Sink<'a, '_>,
    ) -> Checked<()> {
        use ast::StatementKind::*;
        match *kind {
            Assign(&Expr { kind: ExprKind::Assign(target, value, rounding), .. }) => {
                let (place, value) = self.assignment(target, value, rounding)?;
                sink.action(Action::Assign(place, value));
            }
            Call(name, arguments) => {
                sink.action(Action::Call(self.call(name, arguments, sink.span)?))
            }
            Move { target, direction, sources, next } => {
                sink.action(Action::Move(self.move_statement(target, direction, sources, next)?));
            }
            Scan { direction, start, stop, character, next } => {
                sink.action(Action::Scan(self.scan(direction, start, stop, character, next)?));
            }
            Return { value, condition_code } => {
                sink.action(self.return_statement(value, condition_code, sink.span)?)
            }
            Use(names) => names.iter().for_each(|&name| self.use_register(name, sink)),
            Drop(names) => names.iter().try_for_each(|&name| self.drop_name(name, sink))?,
            Stack(values) => {
                self.note_return();
                for value in values {
                    sink.action(Action::Stack(self.value(value)?));
                }
            }
            Store(targets) => {
                for target in targets {
                    sink.action(Action::Store(self.place(target)?.0));
                }
            }
            Code(instructions) => {
                self.note_return();
                instructions.iter().for_each(|instruction| self.instruction(instruction, sink));
            }
            _ => {}
        }
        Ok(())
    }

    fn note_return(&mut self) {
        self.open.last_mut().into_iter().for_each(|routine| routine.may_return = true);
    }

    fn return_statement(
        &mut self,
        value: Option<&Expr<'a>>,
        condition_code: Option<&Expr<'a>>,
        span: Span,
    ) -> Checked<Action<'a>> {
        let may_have_stacked = self.open.last().is_some_and(|routine| routine.may_return);
        self.note_return();
        let value = match (value, self.open.last().and_then(|routine| routine.layout.result)) {
            (Some(expr), Some(ty)) => {
                let value = self.value(expr)?;
                Some(self.expect(value, expr.span, ty, "the result of this function")?)
            }
            (Some(expr), None) => {
                let problem = Code::BadReturn
                    .at(expr.span, "this procedure has no type, so it returns no value");
                return Err(problem.help("to set the condition code, write `RETURN , value`"));
            }
            (None, Some(_)) if !may_have_stacked => {
                self.report(
                    Code::NoResult.at(span, "this RETURN has no value, so the function gives 0"),
                );
                None
            }
            (None, _) => None,
        };
        if let (Some(_), Some(routine)) = (condition_code, self.open.last()) {
            self.routines[routine.id.0].sets_condition_code = true;
        }
        let condition_code =
            condition_code.map(|expr| self.int(expr, "a condition code")).transpose()?;
        Ok(Action::Return { value, condition_code })
    }

    fn assertion(
        &mut self,
        level: &Expr<'a>,
        condition: &Expr<'a>,
        armed: Option<&Assertion>,
        sink: &mut Sink<'a, '_>,
    ) -> Checked<()> {
        let level = self.constant_in(level, 0..=i16::MAX.into(), "the level of an assertion")?;
        let condition = self.condition(condition)?;
        if let Some(armed) = armed.filter(|armed| level >= armed.level.into()) {
            let span = sink.span;
            let call = self.call(Name { symbol: armed.procedure, span }, &[], span)?;
            let call = Statement { kind: StatementKind::Action(Action::Call(call)), span };
            sink.push(StatementKind::If(condition, vec![call], Vec::new()));
        }
        Ok(())
    }

    fn use_register(&mut self, name: Name, sink: &mut Sink<'a, '_>) {
        let Some(routine) = self.open.last_mut() else { return };
        let Some(register) = (5..8).rfind(|register| routine.reserved & 1 << register == 0) else {
            let problem = Code::NoRegister.at(name.span, "all three index registers are in use");
            self.report(problem.help("DROP one first"));
            return self.declare(name, Entity::Poisoned);
        };
        routine.reserved |= 1 << register;
        sink.action(Action::Reserve(routine.reserved));
        self.declare(name, Entity::Register(register));
    }

    fn drop_name(&mut self, name: Name, sink: &mut Sink<'a, '_>) -> Checked<()> {
        let (entity, depth) = (self.lookup(name)?, self.depth());
        let routine = self.open.last_mut().ok_or(Problem::REPORTED)?;
        match entity {
            Entity::Register(register) if routine.counting & 1 << register != 0 => {
                return Err(Code::NoRegister
                    .at(name.span, "the index of a FOR loop cannot be dropped inside it"));
            }
            Entity::Register(register) => {
                routine.reserved &= !(1 << register);
                sink.action(Action::Reserve(routine.reserved));
                self.scopes.remove(depth, name.symbol);
            }
            Entity::Label(_) => {
                self.scopes.remove(depth, name.symbol);
                self.declare_label(name);
            }
            _ => return Err(self.wrong_kind(name, "an index register or a label")),
        }
        Ok(())
    }
}

fn stray_else(span: Span) -> Problem {
    Code::SemicolonBeforeElse
        .at(span, "a semicolon cannot come before ELSE")
        .help("remove the semicolon")
}

fn late_declaration(span: Span) -> Problem {
    Code::Misplaced.at(span, "declarations come before the first statement of a procedure")
}
