//! Shortens chains of jumps, and drops the code that cannot be reached.

use std::iter::successors;

use taltc_asm::isa::Op;
use taltc_asm::module::{Item, Label};

use super::Listing;
use crate::generate::emitted::{Emitted, Role};

/// Jumps followed from one branch. A loop of jumps must end somewhere.
const HOPS: usize = 16;

impl Listing {
    /// Sends each branch to where it ends up, and turns a jump to an exit into that exit.
    pub(super) fn thread_jumps(&mut self) {
        for index in 0..self.code.len() {
            let Some(first) = self.code[index].jump_target() else { continue };
            let target = self.destination(first);
            let exit = self.at(target).and_then(Emitted::instruction);
            match (self.code[index].op, exit.filter(|exit| !exit.op.falls_through())) {
                (Some(Op::Bun), Some(exit)) if !self.runs_into(index, target) => {
                    self.code[index].set_instruction(exit);
                }
                (Some(op), _) => self.code[index].set_branch(op, target),
                (None, _) => self.code[index].item = Item::Distance(target),
            }
        }
    }

    /// The first item at a label that takes room.
    fn at(&self, label: Label) -> Option<&Emitted> {
        self.code[self.place(label)?..].iter().find(|emitted| !emitted.is_marker())
    }

    fn destination(&self, label: Label) -> Label {
        let onward = |&label: &Label| match self.at(label)?.branch()? {
            (Op::Bun, next) => Some(next),
            _ => None,
        };
        successors(Some(label), onward).take(HOPS).last().unwrap_or(label)
    }

    /// Keeps only what control or an address can reach.
    pub(super) fn drop_unreachable(&mut self) {
        let code = &self.code;
        let mut reached = vec![false; code.len()];
        let is_root =
            |each: &Emitted| each.role == Role::Verbatim || matches!(each.item, Item::Routine(_));
        let mut starts: Vec<_> = (0..code.len()).filter(|&index| is_root(&code[index])).collect();
        while let Some(start) = starts.pop() {
            for (emitted, reached) in code[start..].iter().zip(&mut reached[start..]) {
                if std::mem::replace(reached, true) {
                    break;
                }
                starts.extend(emitted.label_used().and_then(|label| self.place(label)));
                if !emitted.falls_through() {
                    break;
                }
            }
        }
        for (emitted, reached) in self.code.iter_mut().zip(reached) {
            if !reached {
                emitted.remove();
            }
        }
    }

    /// Drops a jump to the label that comes next, or one that a branch to there jumps over.
    /// Tells whether there was any.
    pub(super) fn shorten_jumps(&mut self) -> bool {
        let mut has_changed = false;
        for index in (0..self.code.len()).rev() {
            let Some((Op::Bun, target)) = self.code[index].branch() else { continue };
            if !self.runs_into(index, target) {
                let Some((guard, op)) = self.guard(index, index) else { continue };
                self.code[guard].set_branch(op, target);
            }
            self.remove(index);
            has_changed = true;
        }
        has_changed
    }

    /// The conditional branch that skips just the items from `first` to `last`, and its opposite.
    pub(super) fn guard(&self, first: usize, last: usize) -> Option<(usize, Op)> {
        let guard = self.before(first)?;
        let (op, over) = self.code[guard].branch()?;
        Some((guard, opposite(op).filter(|_| self.runs_into(last, over))?))
    }
}

fn opposite(branch: Op) -> Option<Op> {
    const PAIRS: [(Op, Op); 5] = [
        (Op::Blss, Op::Bgeq),
        (Op::Bleq, Op::Bgtr),
        (Op::Beql, Op::Bneq),
        (Op::Baz, Op::Banz),
        (Op::Bic, Op::Bnoc),
    ];
    let mut both_ways = PAIRS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
    both_ways.find(|&(op, _)| op == branch).map(|(_, opposite)| opposite)
}
