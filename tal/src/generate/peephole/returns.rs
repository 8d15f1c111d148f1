//! Tail merging, where it costs no time: a branch around a short return becomes a branch to an
//! equal return. Such a return can neither trap nor call, so no backtrace shows the other's line.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::Item;

use super::Listing;
use super::knowledge::{Source, loaded};
use crate::generate::emitted::{Emitted, Role};
use crate::tree::Labels;

/// An exit, with the load of its result if that is simple.
struct Return {
    first: usize,
    last: usize,
    effect: (Option<Source>, Instruction),
    guard: Option<(usize, Op)>,
}

impl Listing {
    pub(super) fn share_returns(&mut self, labels: &mut Labels) {
        let mut returns: Vec<_> =
            (0..self.code.len()).filter_map(|index| self.return_ending_at(index)).collect();
        // One that no branch guards has to stay, so it is the one to share.
        returns.sort_by_key(|each| each.guard.is_some());
        let mut kept = FxHashMap::default();
        for Return { first, last, effect, guard } in returns {
            let (start, label) = kept.entry(effect).or_insert((first, None));
            if let Some((guard, op)) = guard.filter(|_| *start != first) {
                let target = *label.get_or_insert_with(|| labels.fresh());
                self.code[guard].item = Item::Relative { op, index: 0, target };
                self.remove(first);
                self.remove(last);
            }
        }
        let mut shared: Vec<_> =
            kept.into_values().filter_map(|(start, label)| Some((start, label?))).collect();
        shared.sort_by_key(|&(start, _)| Reverse(start));
        for (start, label) in shared {
            let label = Emitted { item: Item::Label(label), role: Role::Ordinary, peak: 0 };
            self.code.insert(start, label);
        }
    }

    fn return_ending_at(&self, last: usize) -> Option<Return> {
        let exit = self.code[last].instruction();
        let exit = exit.filter(|exit| matches!(exit.op, Op::Exit | Op::Ixit))?;
        let previous = self.before(last)?;
        let result = loaded(&self.code[previous]);
        let first = if result.is_some() { previous } else { last };
        Some(Return { first, last, effect: (result, exit), guard: self.guard(first, last) })
    }
}
