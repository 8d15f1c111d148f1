//! Moves, scans and group comparisons.
//!
//! Their instructions leave the first address in its register, stepped on to where they stopped.

use taltc_asm::isa::Op;

use super::Generator;
use super::registers::{Room, rp};
use crate::operator::{Direction, ScanStop};
use crate::tree::{Form, GroupComparison, Move, NextAddress, Scan, Space};

/// Two addresses and a count.
fn room(form: Form) -> Room {
    Room::new(2 * form.ty().words() + 1, 0)
}

impl<'a> Generator<'a, '_> {
    pub(super) fn move_group(&mut self, parts: &Move<'a>) {
        let &Move { form, direction, target, sources, next } = parts;
        let op = match (form, direction) {
            (Form::Word, _) => Op::Movw,
            (Form::Byte, _) => Op::Movb,
            (Form::Extended, Direction::Up) => Op::Mvbx,
            (Form::Extended, Direction::Down) => Op::Mbxr,
        };
        self.with_room(room(form), |this| {
            let start = this.stacks.depth;
            this.value(target.address);
            for (index, &(source, count)) in sources.iter().enumerate() {
                let keeps_address = next.is_some() || index + 1 < sources.len();
                let depth = start + if keeps_address { target.address.words() } else { 0 };
                this.value(source.address);
                this.value(count);
                this.block(op, direction, [source.space, target.space], depth);
            }
            next.into_iter().for_each(|next| this.store_next(next, form));
        });
    }

    pub(super) fn scan(&mut self, &Scan { direction, stop, start, character, next }: &Scan<'a>) {
        let op = if stop == ScanStop::While { Op::Sbw } else { Op::Sbu };
        self.with_room(Room::new(2, 0), |this| {
            let depth = this.stacks.depth + u8::from(next.is_some());
            this.value(start.address);
            this.value(character);
            this.block(op, direction, [start.space, Space::Data], depth);
            next.into_iter().for_each(|place| this.store(place));
        });
    }

    /// Sets the condition code, and leaves nothing on the stack.
    pub(super) fn compare_group(&mut self, parts: &GroupComparison<'a>) {
        let &GroupComparison { form, left, right, count, next, .. } = parts;
        let op = match form {
            Form::Word => Op::Comw,
            Form::Byte => Op::Comb,
            Form::Extended => Op::Cmbx,
        };
        self.with_room(room(form), |this| {
            let depth = this.stacks.depth + next.map_or(0, |_| left.address.words());
            [left.address, right.address, count].into_iter().for_each(|value| this.value(value));
            this.block(op, Direction::Up, [right.space, left.space], depth);
            match next {
                Some(next) if next.form == form && this.stores_plainly(next.place) => {
                    this.store(next.place);
                }
                Some(next) => this.store_next_keeping_condition_code(next, form),
                None => {}
            }
        });
    }

    /// A block instruction, after which `depth` registers are in use.
    fn block(&mut self, op: Op, direction: Direction, [source, target]: [Space; 2], depth: u8) {
        if matches!(op, Op::Mvbx | Op::Mbxr | Op::Cmbx) {
            self.emit(op);
            return self.set_depth(depth);
        }
        let down = u8::from(direction == Direction::Down);
        self.emit_with(op, down << 6 | (source as u8) << 4 | (target as u8) << 3 | rp(depth));
    }

    /// Pops an address of the given form into the variable after `->`.
    fn store_next(&mut self, next: NextAddress<'a>, form: Form) {
        if next.form != form {
            if next.form == Form::Word {
                self.emit_with(Op::Dlrs, 1u8);
            }
            self.sink(1, 1);
        }
        self.store(next.place);
    }

    /// The condition code waits on the memory stack, as -1, 0 or 1.
    fn store_next_keeping_condition_code(&mut self, next: NextAddress<'a>, form: Form) {
        let depth = self.stacks.depth;
        let [less, equal, done] = [(); 3].map(|()| self.labels.fresh());
        self.jump(Op::Blss, less);
        self.jump(Op::Beql, equal);
        for (label, sign) in [(None, 1), (Some(less), u16::MAX), (Some(equal), 0)] {
            self.stacks.depth = depth;
            label.into_iter().for_each(|label| self.place(label));
            self.word(sign);
            self.jump(Op::Bun, done);
        }
        self.place(done);
        self.transfer(Op::Push, depth..depth + 1, depth);
        self.store_next(next, form);
        self.pop(1);
        self.emit_with(Op::Cmpi, 0u8);
    }
}
