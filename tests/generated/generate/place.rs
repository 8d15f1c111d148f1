//! Chooses among the variables in scope, and gives them indexes that are meant to be in bounds.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::{Generator, Level};
use crate::tree::*;

/// A place without its indexes.
#[derive(Clone)]
pub struct Route {
    steps: Rc<[Rc<Variable>]>,
    pub level: Level,
}

impl Route {
    pub fn root(&self) -> &Rc<Variable> {
        &self.steps[0]
    }

    pub fn leaf(&self) -> &Rc<Variable> {
        &self.steps[self.steps.len() - 1]
    }

    pub fn is_simple(&self) -> bool {
        self.steps.len() == 1 && self.root().storage == Storage::Direct && !self.root().is_array()
    }

    pub fn has_address(&self) -> bool {
        !self.leaf().is_unsigned() && self.root().storage != Storage::Register
    }

    pub fn can_be_pointed_to(&self) -> bool {
        self.has_address() && self.root().storage != Storage::ReadOnly
    }

    pub fn suits(&self, pointer: &Variable) -> bool {
        self.can_be_pointed_to()
            && self.leaf().shape == pointer.shape
            && self.leaf().count() >= pointer.count()
            && (pointer.is_extended() || !self.root().is_extended())
    }
}

pub fn elements(variable: &Rc<Variable>) -> impl Iterator<Item = Place> {
    let index = |number| variable.is_array().then(|| Expr::int(number));
    variable.bounds.clone().map(move |number| Place(vec![(variable.clone(), index(number))]))
}

impl Generator {
    /// Brings a variable into scope, with all the scalars inside it.
    pub(super) fn admit(&mut self, variable: &Rc<Variable>) {
        let mut pending = vec![vec![variable.clone()]];
        while let Some(steps) = pending.pop() {
            let leaf = &steps[steps.len() - 1];
            if let Shape::Referral(template) | Shape::Definition(template) = &leaf.shape {
                let items = template.items.iter();
                pending.extend(items.map(|item| [&steps, std::slice::from_ref(item)].concat()));
            }
            if steps.len() == 1 || leaf.scalar().is_some() {
                self.scope.routes.push(Route { steps: steps.into(), level: self.scope.level });
            }
        }
    }

    /// Leans towards the routine's own variables, which the globals would outnumber.
    pub(super) fn route(&mut self, wanted: impl Fn(&Route) -> bool) -> Option<Route> {
        let routes: Vec<_> = self.scope.routes.iter().filter(|route| wanted(route)).collect();
        let own = routes.iter().position(|route| route.level == self.scope.level);
        let skipped = own.filter(|_| self.random.percent(35)).unwrap_or(0);
        (!routes.is_empty()).then(|| self.random.pick(&routes[skipped..]).clone())
    }

    pub(super) fn writable_route(&mut self, wanted: impl Fn(&Route) -> bool) -> Option<Route> {
        let (level, is_pure, counters) =
            (self.scope.level, self.scope.is_pure, self.scope.counters.clone());
        self.route(|route| {
            let root = route.root();
            wanted(route)
                && root.storage != Storage::ReadOnly
                && (!is_pure || route.level == level && !root.is_pointer())
                && counters.iter().all(|(counter, _)| counter.number != root.number)
        })
    }

    pub(super) fn place(&mut self, route: &Route, depth: u32) -> Place {
        self.place_with_room(route, 1, depth)
    }

    /// The first of `count` elements.
    pub(super) fn place_with_room(&mut self, route: &Route, count: i64, depth: u32) -> Place {
        let bounds = &route.leaf().bounds;
        self.place_within(route, *bounds.start()..=bounds.end() - (count - 1), depth)
    }

    /// `last` is the range of the last index.
    pub(super) fn place_within(
        &mut self,
        route: &Route,
        last: RangeInclusive<i64>,
        depth: u32,
    ) -> Place {
        let steps = route.steps.iter().map(|step| {
            let range = if step.number == route.leaf().number { &last } else { &step.bounds };
            let is_bare = !step.is_array() || range.contains(&0) && self.random.percent(10);
            let index = (!is_bare).then(|| match self.number_within(range.clone(), depth) {
                index if step.is_extended() && self.random.percent(25) => {
                    Expr::Standard("$DBL", vec![index])
                }
                index => index,
            });
            (step.clone(), index)
        });
        Place(steps.collect())
    }

    /// An INT expression, which is a constant at depth 0 outside loops.
    pub(super) fn number_within(&mut self, range: RangeInclusive<i64>, depth: u32) -> Expr {
        let (lowest, span) = (*range.start(), range.end() - range.start());
        let counters = self.scope.counters.iter();
        let counters = counters.filter(|(_, values)| values.end() - values.start() <= span);
        let (varying, start) = match self.random.among(counters) {
            Some((counter, values)) if self.random.percent(70) => {
                (Expr::load(counter), *values.start())
            }
            _ if depth == 0 || span == 0 || self.random.percent(40) => {
                return Expr::int(self.random.within(range));
            }
            _ => {
                let mask = Expr::int((1 << (span + 1).ilog2()) - 1);
                (self.expression(Type::Int, depth - 1).apply("LAND", mask), 0)
            }
        };
        match lowest - start {
            0 => varying,
            offset @ 1.. => varying.apply("+", Expr::int(offset)),
            offset => varying.apply("-", Expr::int(-offset)),
        }
    }
}
