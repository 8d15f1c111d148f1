//! Templates and variables. Every variable has a known value before the body of its routine starts.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::place::{Route, elements};
use super::{Generator, Level};
use crate::layout::{self, WORD};
use crate::tree::*;

const TEMPLATE_WORDS_MAX: i64 = 24;
const OCCURRENCES_MAX: i64 = 3;
/// Structures are filled from a read-only array of this length.
const NOISE_WORDS: i64 = TEMPLATE_WORDS_MAX * OCCURRENCES_MAX;

impl Generator {
    pub(super) fn templates(&mut self) {
        while self.program.templates.len() < 2 {
            let template = self.template(2);
            if layout::lay_out(&template, 0).1 <= TEMPLATE_WORDS_MAX * WORD {
                self.program.templates.push(template);
            }
        }
    }

    fn template(&mut self, depth: u32) -> Rc<Template> {
        let items = self.several(1..=4, |this| {
            let earlier = this.program.templates.first().cloned();
            let shape = match (this.random.within(0..=7), earlier) {
                (0, _) if depth > 0 => Shape::Definition(this.template(depth - 1)),
                (1, Some(template)) => Shape::Referral(template),
                _ => Shape::Scalar(this.scalar_type()),
            };
            let is_packed = matches!(shape, Shape::Scalar(Type::Unsigned(_)));
            let bounds = if !is_packed && this.random.percent(35) { this.bounds(4) } else { 0..=0 };
            Rc::new(this.variable(shape, Storage::Direct, bounds))
        });
        Rc::new(Template { name: format!("t{}", self.fresh_number()), items })
    }

    fn scalar_type(&mut self) -> Type {
        match self.random.within(0..=9) {
            0 | 1 => Type::String,
            2 | 3 => Type::Unsigned(self.random.within(1..=31)),
            _ => self.random.value_type(),
        }
    }

    fn bounds(&mut self, count_max: i64) -> RangeInclusive<i64> {
        let lower = if self.random.percent(50) { 0 } else { self.random.within(-3..=3) };
        lower..=lower + self.random.within(1..=count_max - 1)
    }

    fn variable(
        &mut self,
        shape: Shape,
        storage: Storage,
        bounds: RangeInclusive<i64>,
    ) -> Variable {
        Variable { number: self.fresh_number(), shape, storage, bounds, initial: Vec::new() }
    }

    pub(super) fn simple(&mut self, ty: Type, storage: Storage) -> Rc<Variable> {
        Rc::new(self.variable(Shape::Scalar(ty), storage, 0..=0))
    }

    fn initialised(&mut self, ty: Type, storage: Storage, bounds: RangeInclusive<i64>) -> Variable {
        let has_initialiser = !matches!(ty, Type::Unsigned(_));
        let initial = bounds.clone().filter(|_| has_initialiser).map(|_| self.random.number(ty));
        Variable { initial: initial.collect(), ..self.variable(Shape::Scalar(ty), storage, bounds) }
    }

    /// Declares the variables of the current level, and adds what must set them to `prologue`.
    pub(super) fn variables(&mut self, prologue: &mut Block) -> Vec<Rc<Variable>> {
        let (count, mut direct_words) = match self.scope.level {
            Level::Global => (8..=14, 180),
            Level::Local => (1..=5, 90),
            Level::Sublocal => (0..=3, 10),
        };
        let mut variables = self.staples();
        variables.iter().for_each(|variable| self.admit(variable));
        for _ in 0..self.random.within(count) {
            let pointer = self.random.percent(20).then(|| self.pointer()).flatten();
            let (variable, setup) = match pointer {
                Some((pointer, target)) => {
                    (pointer.clone(), vec![Statement::Point(pointer, target)])
                }
                None => self.data(),
            };
            let words = match variable.storage {
                Storage::Direct => layout::round_up(layout::size(&variable), WORD) / WORD,
                _ => 2,
            };
            if words <= direct_words {
                direct_words -= words;
                prologue.extend(setup.into_iter().map(|statement| self.essential(statement)));
                self.admit(&variable);
                variables.push(variable);
            }
        }
        variables
    }

    /// What other parts of the generator count on: the noise comes first of all.
    fn staples(&mut self) -> Vec<Rc<Variable>> {
        let mut staples = vec![(Type::Int, Storage::Direct, 0..=0)];
        if self.scope.level == Level::Global {
            staples.insert(0, (Type::Int, Storage::ReadOnly, 0..=NOISE_WORDS - 1));
            staples.push((Type::Long, Storage::Direct, 0..=0));
            staples.push((Type::String, Storage::Indirect, self.bounds(16)));
        }
        let staples = staples.into_iter();
        staples
            .map(|(ty, storage, bounds)| Rc::new(self.initialised(ty, storage, bounds)))
            .collect()
    }

    fn data(&mut self) -> (Rc<Variable>, Vec<Statement>) {
        let storage = match self.scope.level {
            Level::Sublocal => Storage::Direct,
            _ => self.random.pick(&[Storage::Direct, Storage::Indirect, Storage::Extended]),
        };
        if self.random.percent(20) {
            return self.structure(storage);
        }
        let (ty, storage, bounds) = match self.scalar_type() {
            ty if self.random.percent(45) => (ty, Storage::Direct, 0..=0),
            Type::Unsigned(_) => {
                (Type::Unsigned(self.random.pick(&[1, 2, 4, 8])), Storage::Direct, self.bounds(6))
            }
            ty => {
                let storage = if self.random.percent(15) { Storage::ReadOnly } else { storage };
                (ty, storage, self.bounds(if ty == Type::String { 9 } else { 5 }))
            }
        };
        let variable = Rc::new(self.initialised(ty, storage, bounds));
        let unset = elements(&variable).filter(|_| variable.initial.is_empty());
        let setup = unset.map(|each| Assignment::new(each, self.constant(ty.promoted())));
        let setup = setup.map(Statement::Assign).collect();
        (variable, setup)
    }

    fn structure(&mut self, storage: Storage) -> (Rc<Variable>, Vec<Statement>) {
        let shape = Shape::Referral(self.random.pick(&self.program.templates));
        let bounds = if self.random.percent(60) { self.bounds(OCCURRENCES_MAX) } else { 0..=0 };
        let variable = Rc::new(self.variable(shape, storage, bounds));
        let words = layout::size(&variable) / WORD;
        let offset = Expr::int(self.random.within(0..=NOISE_WORDS - words));
        let start = Place(vec![(self.scope.routes[0].root().clone(), Some(offset))]);
        let sources = vec![Group::Counted { start, count: Expr::int(words), unit: "WORDS" }];
        let target = elements(&variable).next().expect("there is an occurrence");
        let fill = Move { target, is_downward: false, sources, notes_next: false };
        (variable, vec![Statement::Move(fill)])
    }

    /// A pointer or reference parameter, and something that it could point to.
    pub(super) fn pointer(&mut self) -> Option<(Rc<Variable>, Place)> {
        let route = self.route(Route::can_be_pointed_to)?;
        let is_extended = route.root().is_extended() || self.random.percent(30);
        let storage = if is_extended { Storage::ExtendedPointer } else { Storage::Pointer };
        let count = self.random.within(1..=route.leaf().count().min(6));
        let pointer = self.variable(route.leaf().shape.clone(), storage, 0..=count - 1);
        Some((Rc::new(pointer), self.place_with_room(&route, count, 0)))
    }
}
