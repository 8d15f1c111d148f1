//! Drops the loads and tests whose results are there already, and joins pairs of loads.
//!
//! One pass goes forward with the [`Knowledge`] that holds on every path. Nothing is known at a
//! label that can be reached from further on, so a loop always reads its variables afresh.

use rustc_hash::FxHashMap;
use taltc_asm::isa::Op;
use taltc_asm::module::{Item, Label};

use super::knowledge::{Frame, Knowledge, Source, is_in_frame, loaded, named};
use super::{Listing, TEST};
use crate::generate::emitted::Role;

impl Listing {
    pub(super) fn reuse_values(&mut self) {
        let mut frame = Frame::Private;
        let mut arrivals = FxHashMap::default();
        for (index, emitted) in self.code.iter().enumerate() {
            if let Some(label) = emitted.label_used() {
                if emitted.jump_target().is_none() || self.place(label) < Some(index) {
                    arrivals.insert(label, Knowledge::default());
                }
            } else if let Item::Instruction(instruction) = emitted.item {
                // A numeric displacement in CODE can reach any instruction.
                if instruction.op.spec().format.is_relative() {
                    return;
                }
                if instruction.op == Op::Ladr && is_in_frame(instruction) {
                    frame = Frame::Exposed;
                }
            }
        }
        self.simplify_all(frame, arrivals);
    }

    fn simplify_all(&mut self, frame: Frame, mut arrivals: FxHashMap<Label, Knowledge>) {
        let (mut known, mut falls_in) = (Knowledge::default(), true);
        for index in 0..self.code.len() {
            if let Item::Label(label) = self.code[index].item {
                if let Some(arriving) = arrivals.remove(&label) {
                    known = if falls_in { known.meet(arriving) } else { arriving };
                    falls_in = true;
                }
                continue;
            }
            self.simplify(index, &known);
            let emitted = &self.code[index];
            if emitted.role == Role::Removed {
                continue;
            }
            let target = emitted.jump_target();
            if target.is_none() || emitted.op.is_some() {
                known.follow(emitted, frame);
            }
            if let Some(label) = target {
                arrivals.entry(label).and_modify(|each| *each = each.meet(known)).or_insert(known);
            }
            falls_in = emitted.falls_through();
        }
    }

    /// Each rule gives `None` if it does not apply.
    fn simplify(&mut self, index: usize, known: &Knowledge) -> Option<()> {
        match self.code[index].op? {
            Op::Ldx | Op::Ldxi => self.reuse_index(index, known),
            Op::Stor => self.keep_stored_word(index, known),
            Op::Load | Op::Ldi => self.reuse_sign(index, known).or_else(|| self.pair_loads(index)),
            Op::Cmpi => self.branch_on_zero(index, known),
            Op::Orri => self.drop_test_of_top(index, known),
            _ => None,
        }
    }

    /// `LDX L+1,X7` goes, if X7 holds that word.
    fn reuse_index(&mut self, load: usize, known: &Knowledge) -> Option<()> {
        let field = self.code[load].instruction()?.index;
        let held = known.indexes[usize::from(field - 1)]?;
        let applies = named(&self.code[load]) == Some(held)
            && (known.signed == Some(held) || self.condition_code_is_dead_after(load));
        applies.then(|| self.remove(load))
    }

    /// `STOR L+1; LOAD L+1` becomes `NSTO L+1`, and so does a store between two loads of the same
    /// thing. If the store changes that thing, it is to the value that it had.
    fn keep_stored_word(&mut self, store: usize, known: &Knowledge) -> Option<()> {
        let load = self.after(store)?;
        let source = Some(loaded(&self.code[load])?);
        let is_stored_word = source == named(&self.code[store]);
        if is_stored_word && known.top_is_signed && self.test_after(load).is_some() {
            // The load and its test will both go.
            return None;
        }
        let applies = (is_stored_word || source == known.top)
            && (known.top_is_signed || self.condition_code_is_dead_after(load));
        applies.then(|| {
            self.code[store].set_op(Op::Nsto);
            self.remove(load);
        })
    }

    /// The `CMPI 0` that follows a load, if it is all that the load is for.
    fn test_after(&self, load: usize) -> Option<usize> {
        self.after(load).filter(|&test| {
            self.code[test].instruction() == Some(TEST) && self.code[test].role == Role::Ordinary
        })
    }

    /// If the condition code gives the sign of L+1, `LOAD L+1; CMPI 0` goes, and `LOAD L+1; BAZ`
    /// becomes `BEQL`.
    fn reuse_sign(&mut self, load: usize, known: &Knowledge) -> Option<()> {
        let next = self.after(load)?;
        self.code[next].op.filter(|op| matches!(op, Op::Baz | Op::Banz | Op::Cmpi))?;
        known.signed.filter(|&signed| loaded(&self.code[load]) == Some(signed))?;
        match self.code[next].op? {
            Op::Baz => self.code[next].set_op(Op::Beql),
            Op::Banz => self.code[next].set_op(Op::Bneq),
            _ => self.remove(self.test_after(load)?),
        }
        self.remove(load);
        Some(())
    }

    /// `LOAD L+1; LOAD L+2` becomes `LDD L+1`, and `LDI 0; LDI 0` becomes `ZERD`.
    fn pair_loads(&mut self, high: usize) -> Option<()> {
        use Source::{Constant, Word};
        let low = self.after(high).filter(|&low| self.code[low].op == self.code[high].op)?;
        let second = loaded(&self.code[low])?;
        match (loaded(&self.code[high])?, second) {
            (Constant(0), Constant(0)) => self.code[high].set_instruction(Op::Zerd),
            (Constant(0), Constant(1)) => self.code[high].set_instruction(Op::Oned),
            (Constant(-1), Constant(-1)) => self.code[high].set_instruction(Op::Mond),
            (Word(base, offset), next)
                if next == Word(base, offset + 1) && self.condition_code_is_dead_after(low) =>
            {
                self.code[high].set_op(Op::Ldd);
            }
            _ => return None,
        }
        self.code[high].peak = self.code[low].peak;
        self.remove(low);
        Some(())
    }

    /// `CMPI 0; BEQL` becomes `BAZ`.
    fn branch_on_zero(&mut self, test: usize, known: &Knowledge) -> Option<()> {
        let branch = self.after(test).filter(|_| self.code[test].instruction() == Some(TEST))?;
        let op = match self.code[branch].op? {
            Op::Beql => Op::Baz,
            Op::Bneq => Op::Banz,
            _ => return None,
        };
        (known.top_is_signed || self.condition_code_is_dead_after(branch)).then(|| {
            self.code[branch].set_op(op);
            self.remove(test);
        })
    }

    /// `ORRI 0` does nothing but set the condition code.
    fn drop_test_of_top(&mut self, test: usize, known: &Knowledge) -> Option<()> {
        let applies = self.code[test].instruction()?.operand == 0
            && (known.top_is_signed || self.condition_code_is_dead_after(test));
        applies.then(|| self.remove(test))
    }
}
