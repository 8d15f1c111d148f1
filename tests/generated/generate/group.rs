//! Moves, scans and group comparisons. Their operands are quiet, since the source names some twice.

use super::Generator;
use super::expression::RELATIONS;
use super::place::Route;
use super::random::CHARACTERS;
use crate::layout::{self, WORD};
use crate::tree::*;

fn is_group(route: &Route) -> bool {
    route.has_address() && (route.leaf().is_array() || route.leaf().scalar().is_none())
}

impl Generator {
    pub(super) fn move_group(&mut self) -> Option<Move> {
        let route = self.writable_route(is_group)?;
        let ty = route.leaf().scalar();
        let is_downward = ty.is_some() && self.random.percent(30);
        let count = self.random.within(1..=route.leaf().count().min(8));
        let parts = self.random.within(1..=count.min(3));
        self.quietly(|this| {
            let target = this.end_of_run(&route, count, is_downward);
            let sources = this.several(parts..=parts, |this| match this.random.percent(20) {
                true if !is_downward => this.unlike_source(&route, count / parts),
                _ => this.like_source(&route, count / parts, is_downward),
            });
            // Going down, the manuals do not say which part of a wider element comes next.
            let is_clear = !is_downward
                || target.is_bytes()
                || ty == Some(Type::Int) && !is_extended(&target, &sources);
            let notes_next = is_clear && !this.scope.is_pure && this.random.percent(50);
            Some(Move { target, is_downward, sources, notes_next })
        })
    }

    /// Where a run of `count` elements begins, in the direction of travel.
    fn end_of_run(&mut self, route: &Route, count: i64, is_downward: bool) -> Place {
        let bounds = &route.leaf().bounds;
        if is_downward {
            self.place_within(route, bounds.start() + count - 1..=*bounds.end(), 2)
        } else {
            self.place_with_room(route, count, 2)
        }
    }

    /// At most `count` elements like those of `left`, often from `left` itself.
    fn like_source(&mut self, left: &Route, count: i64, is_downward: bool) -> Group {
        let leaf = left.leaf();
        let ty = leaf.scalar().unwrap_or(Type::Int);
        if !is_downward && !matches!(ty, Type::Fixed(_)) && self.random.percent(25) {
            return Group::List(ty, self.several(1..=count, |this| this.random.number(ty)));
        }
        let is_like = |route: &Route| {
            is_group(route) && route.leaf().shape == leaf.shape && route.leaf().count() >= count
        };
        let route = self.route(is_like).unwrap_or_else(|| left.clone());
        Group::Counted {
            start: self.end_of_run(&route, count, is_downward),
            count: self.number_within(i64::from(count < 3)..=count, 2),
            unit: self.random.pick(&["", "ELEMENTS"]),
        }
    }

    /// Bytes or words from anything, to fill at most `count` elements of `left`.
    fn unlike_source(&mut self, left: &Route, count: i64) -> Group {
        let route = self.route(is_group).unwrap_or_else(|| left.clone());
        let bits = layout::size(route.leaf()).min(count * layout::stride(left.leaf(), 0));
        let (unit, most) = self.random.pick(&[("BYTES", bits / 8), ("WORDS", bits / WORD)]);
        let start = self.place_with_room(&route, route.leaf().count(), 2);
        let count = self.number_within(0..=most, 2);
        // An odd count rounds up between word addresses, but perhaps not if the move is extended.
        let is_plain = !left.root().is_extended() && !route.root().is_extended();
        let count = if is_plain { count } else { count.apply("LAND", Expr::int(-2)) };
        Group::Counted { start, count, unit }
    }

    pub(super) fn comparison(&mut self) -> Comparison {
        let route = self.route(|route| is_group(route) && route.can_be_pointed_to());
        let route = route.expect("there is a global STRING array");
        let count = self.random.within(1..=route.leaf().count().min(8));
        self.quietly(|this| Comparison {
            left: this.place_with_room(&route, count, 1),
            relation: this.random.pick(&RELATIONS),
            right: this.like_source(&route, count, false),
        })
    }

    pub(super) fn scan(&mut self) -> Option<Scan> {
        let route = self.route(|route| {
            is_group(route)
                && route.leaf().scalar() == Some(Type::String)
                && !route.root().is_extended()
        })?;
        let (is_downward, is_while) = (self.random.percent(40), self.random.percent(50));
        self.quietly(|this| {
            let start = this.end_of_run(&route, route.leaf().count() / 2 + 1, is_downward);
            let character = match this.random.percent(70) {
                true => Expr::int(this.random.pick(&CHARACTERS)),
                false => Expr::Bits(this.varying(Type::Int, 1).into(), (8, 15)),
            };
            Some(Scan { start, is_downward, is_while, character })
        })
    }
}
