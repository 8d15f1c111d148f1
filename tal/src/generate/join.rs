//! Jumps between statements.
//!
//! STACK and CODE can leave registers in use from one statement to the next, so two paths to a
//! label may disagree about RP. The first that is met decides, and the others are made to agree.

use taltc_asm::isa::Op;
use taltc_asm::module::Label;

use super::Generator;
use crate::tree::Value;

/// The state of the stacks at a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Join {
    depth: u8,
    height: i32,
    stacked: i32,
    /// A CODE statement branches here, so the programmer answers for RP.
    is_verbatim: bool,
}

impl<'a> Generator<'a, '_> {
    fn join(&mut self, label: Label, is_verbatim: bool) -> Join {
        let index = label.0 as usize;
        if self.joins.len() <= index {
            self.joins.resize(self.labels.count(), None);
        }
        let stacks = &self.stacks;
        let present = Join {
            depth: stacks.depth,
            height: stacks.height,
            stacked: stacks.stacked,
            is_verbatim,
        };
        *self.joins[index].get_or_insert(present)
    }

    /// Notes that control can go from here to a label.
    pub(super) fn may_reach(&mut self, label: Label) {
        self.join(label, false);
    }

    pub(super) fn may_reach_verbatim(&mut self, label: Label) {
        self.join(label, true);
    }

    fn agrees_with(&self, join: Join) -> bool {
        (join.depth, join.stacked) == (self.stacks.depth, self.stacks.stacked)
    }

    fn conform_to(&mut self, join: Join) {
        self.add_to_s(join.stacked - self.stacks.stacked);
        self.set_depth(join.depth);
    }

    fn assume(&mut self, join: Join) {
        (self.stacks.depth, self.stacks.stacked) = (join.depth, join.stacked);
        if join.height != self.stacks.height {
            self.moved_s(join.height - self.stacks.height);
        }
    }

    pub(super) fn arrive_at(&mut self, label: Label) {
        let join = self.join(label, false);
        if self.is_reachable && !join.is_verbatim {
            self.conform_to(join);
        }
        self.place(label);
        self.assume(join);
        self.is_reachable = true;
    }

    pub(super) fn go_to(&mut self, label: Label) {
        if std::mem::take(&mut self.is_reachable) {
            let join = self.join(label, false);
            self.conform_to(join);
            self.stacks.stacked = join.stacked;
            self.jump(Op::Bun, label);
        }
    }

    pub(super) fn go_to_if(&mut self, condition: Value<'a>, when: bool, label: Label) {
        let join = self.join(label, false);
        if self.agrees_with(join) {
            return self.branch(condition, when, label);
        }
        let past = self.labels.fresh();
        self.go_to_if(condition, !when, past);
        self.go_to(label);
        self.arrive_at(past);
    }
}
