//! Statements. `nesting` is how many more levels of them may lie inside.

use std::rc::Rc;

use super::Generator;
use crate::tree::*;

const USE_REGISTERS: usize = 3;
/// A scope may lack what a kind of statement needs, and may have nothing at all to assign.
const ATTEMPTS: usize = 10;

impl Generator {
    pub(super) fn statement(&mut self, nesting: u32) -> usize {
        let statement = (0..ATTEMPTS).find_map(|_| match nesting.checked_sub(1) {
            Some(inner) if self.random.percent(35) => self.scoped(|this| this.compound(inner)),
            _ => self.plain(),
        });
        self.removable(statement.unwrap_or(Statement::Null))
    }

    fn block(&mut self, nesting: u32) -> Block {
        self.several(1..=2, |this| this.statement(nesting))
    }

    fn plain(&mut self) -> Option<Statement> {
        let (ty, depth) = (self.random.value_type(), self.random.pick(&[1, 2, 2, 3, 4]));
        match self.random.within(0..=21) {
            0..=5 => self.assignment(ty, depth).map(Statement::Assign),
            6 | 7 => self.update(ty, depth).map(Statement::Assign),
            8 | 9 => self.move_group().map(Statement::Move),
            10..=12 => self.call(None, 2).map(Statement::Call),
            _ if self.scope.is_pure => None,
            13..=15 => Some(Statement::Note(ty, self.expression(ty, depth))),
            16 => self.point(),
            17 => self.scan().map(Statement::Scan),
            18 => {
                // The manuals do not say whether an extended comparison stops inside a word.
                let comparison = self.comparison();
                let Comparison { left, right, .. } = &comparison;
                let is_clear = left.is_bytes() || !is_extended(left, std::slice::from_ref(right));
                is_clear.then_some(Statement::Compare(comparison))
            }
            19 => self.observed_sum(depth),
            _ => self.observed_assignment(ty, depth),
        }
    }

    fn assignment(&mut self, ty: Type, depth: u32) -> Option<Assignment> {
        let assignment = self.assignment_of(ty, depth)?;
        Some(match self.any_scale(ty) {
            other if other == ty => assignment,
            other => Assignment { value: self.expression(other, depth), ..assignment },
        })
    }

    /// `x := x + y` and the like, which can be done in place.
    fn update(&mut self, ty: Type, depth: u32) -> Option<Assignment> {
        let Assignment { target, .. } = self.quietly(|this| this.assignment_of(ty, 1))?;
        let operators: &[_] =
            if ty == Type::Int { &["+", "+", "-", "'+'", "LOR", "LAND"] } else { &["+", "-"] };
        let operand = self.expression(ty, depth - 1);
        let value = Expr::Load(target.clone()).apply(self.random.pick(operators), operand);
        Some(Assignment::new(target, value))
    }

    /// Indexing leaves carry and overflow undefined, so the target is a simple variable.
    fn observed_sum(&mut self, depth: u32) -> Option<Statement> {
        let ty = self.random.pick(&[Type::Int, Type::Int, Type::Long]);
        let target = self.simple_variable(ty)?;
        let left = if self.random.percent(30) { Expr::load(&target) } else { self.varying(ty, 1) };
        let (operator, indicator) = match self.random.pick(&["+", "-", "'+'", "'-'"]) {
            operator @ ("+" | "-") => {
                (operator, self.random.pick(&[Indicator::Carry, Indicator::Overflow]))
            }
            operator => (Some(operator).filter(|_| ty == Type::Int)?, Indicator::Carry),
        };
        let value = match self.random.within(0..=9) {
            0 => Expr::Negate(left.into()),
            1..=4 => left.apply(operator, self.constant(ty)),
            _ => left.apply(operator, self.expression(ty, depth - 1)),
        };
        Some(Statement::Observe(Assignment::new(Place::of(&target), value), indicator))
    }

    fn observed_assignment(&mut self, ty: Type, depth: u32) -> Option<Statement> {
        let assignment = self.assignment_of(ty, depth - 1)?;
        // The rest may pass on the condition code of a call or of a byte's class.
        let is_clear = match assignment.value {
            Expr::Call(_) | Expr::If(_) | Expr::Case(..) | Expr::Assign(_) | Expr::Compare(_) => {
                false
            }
            Expr::Standard(name, _) => !matches!(name, "$ALPHA" | "$NUMERIC" | "$SPECIAL" | "$INT"),
            Expr::Bits(_, field) => field != (0, 15),
            _ => true,
        };
        is_clear.then_some(Statement::Observe(assignment, Indicator::ConditionCode))
    }

    fn point(&mut self) -> Option<Statement> {
        let route = self.route(|route| route.root().is_pointer())?;
        let pointer = route.root();
        let target = self.route(|target| target.suits(pointer) && target.level <= route.level)?;
        Some(Statement::Point(pointer.clone(), self.place_with_room(&target, pointer.count(), 2)))
    }

    fn simple_variable(&mut self, ty: Type) -> Option<Rc<Variable>> {
        let route =
            self.writable_route(|route| route.is_simple() && route.leaf().scalar() == Some(ty))?;
        Some(route.root().clone())
    }

    /// May change the scope.
    fn compound(&mut self, nesting: u32) -> Option<Statement> {
        Some(match self.random.within(0..=13) {
            0 | 1 => Statement::If(self.condition(2), self.block(nesting), Block::new()),
            2 | 3 => Statement::If(self.condition(2), self.block(nesting), self.block(nesting)),
            4 => {
                let arms = self.several(1..=4, |this| vec![this.statement(nesting)]);
                let otherwise = self.random.percent(60).then(|| self.block(nesting));
                let (beyond, last) = (i64::from(otherwise.is_some()), arms.len() as i64 - 1);
                Statement::Case(self.number_within(-beyond..=last + beyond, 3), arms, otherwise)
            }
            5 => self.labelled_case(nesting),
            6 | 7 => {
                let index = self.simple_variable(Type::Int)?;
                Statement::For(self.for_loop(index, nesting))
            }
            8 | 9 => self.counted_loop(nesting)?,
            10 => {
                let label = self.fresh_number();
                self.scope.labels.push(label);
                let body = [self.block(nesting), vec![self.jump(label)], self.block(nesting)];
                Statement::Escapable(body.concat(), label)
            }
            11 => {
                let exit = match self.random.among(self.scope.labels.iter()) {
                    Some(&label) if self.random.percent(60) => Statement::Goto(label),
                    _ => Statement::Return(self.scope.result.map(|ty| self.expression(ty, 2))),
                };
                Statement::If(self.condition(1), vec![self.removable(exit)], Block::new())
            }
            _ => self.use_register(nesting)?,
        })
    }

    fn jump(&mut self, label: Label) -> usize {
        let jump = vec![self.removable(Statement::Goto(label))];
        let condition = self.condition(1);
        self.removable(Statement::If(condition, jump, Block::new()))
    }

    /// Dense labels suit a jump table, and sparse ones a search.
    fn labelled_case(&mut self, nesting: u32) -> Statement {
        let (lowest, gap) =
            (self.random.pick(&[0, 1, -3, 250, -32768]), self.random.pick(&[0, 1, 900]));
        let mut next = lowest;
        let mut arms = self.several(1..=4, |this| {
            let ranges = this.several(1..=3, |this| {
                let range = next..=next + this.random.pick(&[0, 0, 0, 2]);
                next = range.end() + 1 + this.random.within(0..=1) * gap;
                range
            });
            (ranges, vec![this.statement(nesting)])
        });
        let (ranges, _) = self.random.pick(&arms);
        let near = *self.random.pick(&ranges).start();
        let offset = self.number_within(-1..=2, 3);
        let selector = if self.random.percent(15) {
            self.expression(Type::Int, 1)
        } else {
            offset.apply("'+'", Expr::int(near))
        };
        let turn = self.random.within(0..=arms.len() as i64);
        arms.rotate_left(turn as usize);
        let otherwise = self.random.percent(85).then(|| self.block(nesting));
        Statement::LabelledCase(selector, arms, otherwise)
    }

    fn for_loop(&mut self, index: Rc<Variable>, nesting: u32) -> For {
        let low = self.random.pick(&[0, 0, 1, -2, 254]);
        let high = low + self.random.within(0..=3);
        let is_downward = self.random.percent(35);
        // On a register the limit is read only once, so there it is a constant.
        let limit = match if is_downward { low } else { high } {
            limit if index.storage == Storage::Register => Expr::int(limit),
            limit if is_downward => self.number_within(limit..=limit + 1, 2),
            limit => self.number_within(limit - 1..=limit, 2),
        };
        let first = Expr::int(if is_downward { high } else { low });
        let step = self.random.percent(30).then(|| self.number_within(1..=2, 2));
        self.scope.counters.push((index.clone(), low..=high));
        For { index, first, is_downward, limit, step, body: self.block(nesting) }
    }

    /// A loop whose condition steps a counter.
    fn counted_loop(&mut self, nesting: u32) -> Option<Statement> {
        let (counter, passes) = (self.simple_variable(Type::Int)?, self.random.within(1..=3));
        let assign = |value| Assignment::new(Place::of(&counter), value);
        let start = self.removable(Statement::Assign(assign(Expr::int(passes))));
        let stepped = Expr::Assign(assign(Expr::load(&counter).apply("-", Expr::int(1))).into());
        self.scope.counters.push((counter.clone(), 0..=passes));
        let mut continues = stepped.apply(">=", Expr::int(0));
        if self.random.percent(30) {
            continues = continues.apply("AND", self.condition(1));
        }
        let body = self.block(nesting);
        let repetition = match self.random.within(0..=2) {
            0 => Statement::While(continues, body),
            1 => Statement::DoUntil(body, Expr::Not(continues.into())),
            _ => Statement::Repeat(self.fresh_number(), body, continues),
        };
        Some(Statement::Escapable(vec![start, self.removable(repetition)], self.fresh_number()))
    }

    /// Leaves the same nesting inside, so that all the registers are sometimes taken.
    fn use_register(&mut self, nesting: u32) -> Option<Statement> {
        let routes = self.scope.routes.iter();
        if routes.filter(|route| route.root().storage == Storage::Register).count() == USE_REGISTERS
        {
            return None;
        }
        let (register, first) =
            (self.simple(Type::Int, Storage::Register), self.number_within(0..=1, 2));
        self.admit(&register);
        let body = match self.random.within(0..=2) {
            0 => {
                let repetition = Statement::For(self.for_loop(register.clone(), nesting));
                vec![self.removable(repetition)]
            }
            1 => {
                self.scope.counters.push((register.clone(), 0..=1));
                self.block(nesting + 1)
            }
            _ => {
                let note = Statement::Note(Type::Int, Expr::load(&register));
                let mut body = self.block(nesting + 1);
                body.extend((!self.scope.is_pure).then(|| self.removable(note)));
                body
            }
        };
        Some(Statement::Use(register, first, body))
    }
}
