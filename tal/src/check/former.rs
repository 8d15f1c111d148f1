//! The entry code of an `EXTENSIBLE (n)` procedure, which may be called as the VARIABLE one that it
//! once was.
//!
//! Such a call ends with a mask of at most 15 bits, where a new one ends with a negative count. The
//! code turns it into an EXTENSIBLE call with n parameters, and leaves ESE to add the rest.

use taltc_asm::isa::Op;
use taltc_asm::module::Item;

use super::Checker;
use super::entity::{Convention, Signature};
use super::statement::Sink;
use crate::operator::{Comparison, Operator, Relation};
use crate::span::Span;
use crate::tree::{
    Action, Cell, Frame, FrameLayout, Inline, Place, StatementKind, Statements, Type, Value,
};

/// The word below the stack marker, counted from L.
const LAST_PUSHED: i32 = -3;

impl<'a> Checker<'a, '_> {
    /// It runs after the frame has been made, so it takes that away and makes it again.
    pub(super) fn former_entry(
        &self,
        signature: &Signature,
        frame: &FrameLayout,
        span: Span,
    ) -> Statements<'a> {
        let tree = self.tree;
        let (mut entry, mut conversion) = (Vec::new(), Vec::new());
        self.convert_call(signature, &mut Sink::new(&mut conversion, span));

        let not_negative = Comparison::signed(Relation::GreaterOrEqual);
        let is_old = tree.compare(not_negative, tree.load(self.local(LAST_PUSHED)), tree.int(0));
        let mut sink = Sink::new(&mut entry, span);
        self.apply(Op::Sets, self.local_address(0), &mut sink);
        sink.push(StatementKind::If(is_old, conversion, Vec::new()));
        self.apply(Op::Ese, tree.int(signature.parameter_words().into()), &mut sink);
        self.apply(
            Op::Sets,
            self.local_address(frame.primary_words + frame.secondary_words),
            &mut sink,
        );
        entry
    }

    /// Moves the stack marker up, to make room for the new masks and count where the old mask was.
    fn convert_call(&self, signature: &Signature, sink: &mut Sink<'a, '_>) {
        let tree = self.tree;
        let parameters = &signature.parameters[..signature.former_count.into()];
        let new = Signature { parameters, ..*signature };
        let old = Signature { convention: Convention::Variable, ..new };
        let old_mask = tree.load(self.local(LAST_PUSHED));
        let mut words = vec![tree.int(0); new.mask_words()];
        for parameter in 0..parameters.len() {
            let was_passed = old
                .mask_bits(parameter)
                .fold(old_mask, |mask, (_, bit)| tree.masked(mask, bit.mask()));
            for (word, bit) in new.mask_bits(parameter) {
                let bit = tree.choose(was_passed, tree.int(bit.mask().into()), tree.int(0));
                words[word] = tree.binary(Operator::BitOr, words[word], bit);
            }
        }
        words.push(tree.int(-i64::from(new.parameter_words())));
        words.extend((LAST_PUSHED + 1..=0).map(|marker| tree.load(self.local(marker))));

        let new_l = self.local_address(new.mask_words() as i32);
        self.apply(Op::Sets, new_l, sink);
        for (index, word) in words.into_iter().enumerate().rev() {
            sink.action(Action::Assign(self.local(LAST_PUSHED + index as i32), word));
        }
        self.apply(Op::Setl, new_l, sink);
    }

    fn local(&self, offset: i32) -> &'a Place<'a> {
        self.tree.place(Cell::new(Frame::Local, offset), Type::Int)
    }

    fn local_address(&self, offset: i32) -> Value<'a> {
        self.tree.cell_address(Cell::new(Frame::Local, offset))
    }

    /// An instruction that takes its operand from the register stack, and leaves that empty.
    fn apply(&self, op: Op, operand: Value<'a>, sink: &mut Sink<'a, '_>) {
        sink.action(Action::Stack(operand));
        for inline in [Inline::Item(Item::Instruction(op.into())), Inline::AssumeRp(7)] {
            sink.action(Action::Inline(self.tree.alloc(inline)));
        }
    }
}
