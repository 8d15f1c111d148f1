//! Tail merging, where it costs no time: a branch around a short return becomes a branch to an
//! equal return. Such a return can neither trap nor call, so no backtrace shows the other's line.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::Item;

use super::knowledge::{Source, loaded};
use super::{Listing, TEST};
use crate::generate::emitted::{Emitted, Role};
use crate::tree::Labels;

/// The instructions of a short return.
#[derive(PartialEq, Eq, Hash)]
struct Tail {
    load: Option<Source>,
    /// `CMPI 0` makes a condition code of what was loaded.
    has_test: bool,
    exit: Instruction,
}

struct Return {
    tail: Tail,
    items: RangeInclusive<usize>,
    guard: Option<(usize, Op)>,
}

impl Listing {
    /// Tells whether any were shared.
    pub(super) fn share_returns(&mut self, labels: &mut Labels) -> bool {
        let is_exit = |&index: &usize| matches!(self.code[index].op, Some(Op::Exit | Op::Ixit));
        let exits = (0..self.code.len()).filter(is_exit);
        let mut returns: Vec<_> = exits.filter_map(|exit| self.return_ending_at(exit)).collect();
        // One that no branch guards has to stay, so it is the one to share.
        returns.sort_by_key(|each| each.guard.is_some());
        let mut kept = FxHashMap::default();
        for Return { tail, items, guard } in returns {
            let (start, label) = kept.entry(tail).or_insert((*items.start(), None));
            if let Some((guard, op)) = guard.filter(|_| start != items.start()) {
                self.code[guard].set_branch(op, *label.get_or_insert_with(|| labels.fresh()));
                self.code[items].iter_mut().for_each(Emitted::remove);
            }
        }
        let mut shared: Vec<_> =
            kept.into_values().filter_map(|(start, label)| Some((start, label?))).collect();
        shared.sort_by_key(|&(start, _)| Reverse(start));
        for &(start, label) in &shared {
            let item = Item::Label(label);
            let label = Emitted { item, op: None, role: Role::Ordinary, ..self.code[start] };
            self.code.insert(start, label);
        }
        !shared.is_empty()
    }

    fn return_ending_at(&self, last: usize) -> Option<Return> {
        let exit = self.code[last].instruction()?;
        let test = self.before(last).filter(|&test| self.code[test].instruction() == Some(TEST));
        let rest = test.unwrap_or(last);
        let previous = self.before(rest)?;
        let load = loaded(&self.code[previous]);
        let first = if load.is_some() { previous } else { rest };
        let tail = Tail { load, has_test: test.is_some(), exit };
        Some(Return { tail, items: first..=last, guard: self.guard(first, last) })
    }
}
