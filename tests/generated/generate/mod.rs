//! Makes a well-typed program from a seed. This file has the program, its routines and their scopes.

mod data;
mod expression;
mod group;
mod place;
mod random;
mod statement;

use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::tree::*;
use place::Route;
use random::Random;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    #[default]
    Global,
    Local,
    Sublocal,
}

/// What can be named and done at a point in the program.
#[derive(Clone, Default)]
struct Scope {
    level: Level,
    routes: Vec<Route>,
    routines: Vec<Rc<Routine>>,
    labels: Vec<Label>,
    /// The indexes of the enclosing loops, which nothing else may assign, and their likely values.
    counters: Vec<(Rc<Variable>, RangeInclusive<i64>)>,
    result: Option<Type>,
    /// Whether nothing outside the routine may change.
    is_pure: bool,
    /// Whether expressions may have no calls and no assignments.
    is_quiet: bool,
}

struct Generator {
    random: Random,
    program: Program,
    scope: Scope,
    names: usize,
}

pub fn program(seed: u64) -> Program {
    let mut random = Random(seed);
    let (rounds, traps) = (random.percent(25), random.percent(20));
    let program = Program { rounds, traps, ..Program::default() };
    let mut generator = Generator { random, program, scope: Scope::default(), names: 0 };
    generator.templates();
    let mut setup = Block::new();
    generator.program.globals = generator.variables(&mut setup);
    generator.program.procedures = generator.several(1..=3, Generator::callable);
    let main = Routine { attribute: "MAIN", prologue: setup, ..Routine::default() };
    let main = generator.routine(main);
    generator.program.procedures.push(main);
    generator.program
}

impl Generator {
    fn fresh_number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    fn several<T>(
        &mut self,
        count: RangeInclusive<i64>,
        mut make: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.random.within(count)).map(|_| make(self)).collect()
    }

    /// Undoes whatever `make` does to the scope.
    fn scoped<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let made = make(self);
        self.scope = outer;
        made
    }

    fn essential(&mut self, statement: Statement) -> usize {
        self.program.statements.push(statement);
        self.program.statements.len() - 1
    }

    fn removable(&mut self, statement: Statement) -> usize {
        let index = self.essential(statement);
        self.program.removable.push(index);
        index
    }

    /// A procedure or subprocedure, which what follows can call.
    fn callable(&mut self) -> Rc<Routine> {
        let result = self.random.percent(70).then(|| self.random.value_type());
        let is_pure = self.scope.is_pure || result.is_some() && self.random.percent(65);
        let attribute = match self.scope.level {
            Level::Global => self.random.pick(&["", "", "VARIABLE", "EXTENSIBLE"]),
            _ => self.random.pick(&["", "", "VARIABLE"]),
        };
        let routine = self.routine(Routine { result, is_pure, attribute, ..Routine::default() });
        self.scope.routines.push(routine.clone());
        routine
    }

    fn routine(&mut self, mut routine: Routine) -> Rc<Routine> {
        routine.number = self.fresh_number();
        let is_main = routine.attribute == "MAIN";
        self.scoped(|this| {
            let is_procedure = this.scope.level == Level::Global;
            this.scope.level = if is_procedure { Level::Local } else { Level::Sublocal };
            (this.scope.result, this.scope.is_pure) = (routine.result, routine.is_pure);
            if routine.is_pure {
                this.scope.labels.clear();
            }
            if !is_main {
                this.parameters(&mut routine);
            }
            routine.locals = this.variables(&mut routine.prologue);
            this.scope.labels.push(routine.number);
            if is_procedure && this.random.percent(40) {
                routine.subprocedures = this.several(1..=2, Generator::callable);
            }
            routine.body = this.several(if is_main { 8..=14 } else { 1..=4 }, |this| {
                this.statement(if is_main { 2 } else { 1 })
            });
            routine.epilogue = this.epilogue(&routine);
        });
        Rc::new(routine)
    }

    fn parameters(&mut self, routine: &mut Routine) {
        let is_optional = !routine.attribute.is_empty();
        // Enough, now and then, to need a second word of mask.
        let most = if self.scope.level == Level::Local && self.random.percent(10) { 18 } else { 3 };
        routine.parameters = self.several(i64::from(is_optional)..=most, |this| {
            let reference = this.random.percent(35).then(|| this.pointer()).flatten();
            reference.map(|(pointer, _)| pointer).unwrap_or_else(|| {
                let ty = this.random.value_type();
                this.simple(ty, Storage::Direct)
            })
        });
        for parameter in &routine.parameters {
            self.admit(parameter);
            if let Some(ty) = parameter.scalar().filter(|_| is_optional && !parameter.is_pointer())
            {
                let default = Assignment::new(Place::of(parameter), self.constant(ty));
                let default = vec![self.essential(Statement::Assign(default))];
                let is_omitted = Expr::Not(Box::new(Expr::Passed(parameter.clone())));
                routine.prologue.push(self.essential(Statement::If(is_omitted, default, vec![])));
            }
        }
    }

    /// Notes what cannot be read from memory once the program has ended, and returns.
    fn epilogue(&mut self, routine: &Routine) -> Block {
        let mut hidden = [&routine.parameters[..], &routine.locals].concat();
        if routine.attribute == "MAIN" {
            hidden.extend(self.program.globals.iter().filter(|each| each.is_unsigned()).cloned());
        }
        let mut statements = Vec::new();
        for variable in hidden.iter().filter(|each| !routine.is_pure && !each.is_pointer()) {
            let Some(ty) = variable.scalar() else { continue };
            statements.extend(
                place::elements(variable)
                    .map(|each| Statement::Note(ty.promoted(), Expr::Load(each))),
            );
        }
        statements.extend(routine.result.map(|ty| Statement::Return(Some(self.expression(ty, 3)))));
        statements.into_iter().map(|statement| self.removable(statement)).collect()
    }
}
