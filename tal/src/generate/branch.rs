//! Conditions and CASE selectors, compiled straight to branches.

use taltc_asm::isa::Op;
use taltc_asm::module::{Item, Label};

use super::Generator;
use super::emitted::Role;
use super::opcodes::{branch_on, comparison_instruction, immediate};
use super::registers::Room;
use super::value::{Meaning, condition_code_after};
use crate::operator::{Comparison, Operator, Relation};
use crate::tree::{Choice, Condition, Indicator, Kind, Type, Value};

/// With fewer choices, comparing with each is as quick as a table.
const TABLE_CHOICES: usize = 4;
/// How many words of table a choice is worth.
const TABLE_WORDS_PER_CHOICE: usize = 5;

impl<'a> Generator<'a, '_> {
    /// Jumps to `target` if the truth of `value` is `when`. Leaves the stacks as they were.
    pub(super) fn branch(&mut self, value: Value<'a>, when: bool, target: Label) {
        match value.kind {
            Kind::Constant(number) if (number != 0) == when => self.jump(Op::Bun, target),
            Kind::Constant(_) => {}
            Kind::Condition(condition) => self.branch_on_condition(condition, when, target),
            _ if self.stacks.has_room(1) => {
                self.value(self.without_shift(value));
                self.jump(if when { Op::Banz } else { Op::Baz }, target);
            }
            _ => {
                let differs = Comparison::signed(Relation::NotEqual);
                self.branch(self.tree.compare(differs, value, self.tree.int(0)), when, target);
            }
        }
    }

    /// A bit field is zero or not wherever in the word it lies.
    fn without_shift(&self, value: Value<'a>) -> Value<'a> {
        if self.optimise
            && let Kind::Binary(Operator::BitAnd, shifted, mask) = value.kind
            && let Kind::Binary(Operator::LogicalRight, word, count) = shifted.kind
            && let (Some(mask @ 0..), Some(count @ 0..16)) = (mask.constant(), count.constant())
            && mask << count <= i16::MAX.into()
        {
            return self.tree.masked(word, (mask << count) as u16);
        }
        value
    }

    fn branch_on_condition(&mut self, condition: Condition<'a>, when: bool, target: Label) {
        let relation = match condition {
            Condition::Not(operand) => return self.branch(operand, !when, target),
            Condition::And(a, b) => return self.short_circuit([a, b], false, when, target),
            Condition::Or(a, b) => return self.short_circuit([a, b], true, when, target),
            Condition::Indicator(Indicator::Carry) => {
                return self.jump(if when { Op::Bic } else { Op::Bnoc }, target);
            }
            Condition::Indicator(Indicator::Overflow) => {
                return self.branch_on_overflow(when, target);
            }
            Condition::Indicator(Indicator::ConditionCode(relation)) => relation,
            Condition::Compare(Comparison { relation, signed: true }, a, b)
                if matches!(relation, Relation::Equal | Relation::NotEqual)
                    && (a.ty, self.immediate_operand(b)) == (Type::Int, Some(0))
                    && condition_code_after(a) == Meaning::Sign
                    && self.stacks.has_room(1) =>
            {
                self.value(self.without_shift(a));
                let on_zero = (relation == Relation::Equal) == when;
                return self.jump(if on_zero { Op::Baz } else { Op::Banz }, target);
            }
            Condition::Compare(comparison, a, b) => {
                self.compare(comparison, a, b);
                comparison.relation
            }
            Condition::Group(group) => {
                self.compare_group(group);
                group.relation
            }
            Condition::Class(relation, character) => {
                self.with_room(Room::new(1, 0), |this| {
                    this.value(character);
                    this.emit(Op::Btst);
                });
                relation
            }
        };
        self.jump(branch_on(if when { relation } else { relation.negated() }), target);
    }

    /// For AND and OR, where `decisive` is the truth of the left side that settles the matter.
    fn short_circuit(&mut self, [a, b]: [Value<'a>; 2], decisive: bool, when: bool, target: Label) {
        let past = self.labels.fresh();
        self.branch(a, decisive, if decisive == when { target } else { past });
        self.branch(b, when, target);
        self.place(past);
    }

    fn branch_on_overflow(&mut self, when: bool, target: Label) {
        if !when {
            return self.jump(Op::Bnov, target);
        }
        let past = self.labels.fresh();
        self.jump(Op::Bnov, past);
        self.jump(Op::Bun, target);
        self.place(past);
    }

    /// Sets the condition code, and leaves nothing on the stack.
    fn compare(&mut self, comparison: Comparison, a: Value<'a>, b: Value<'a>) {
        let constant = self.immediate_operand(b).filter(|_| comparison.signed);
        let peak = if constant == Some(0) { a.words() } else { 2 * a.words() };
        self.with_room(Room::new(peak, 0), |this| match constant {
            Some(number) if a.ty == Type::Int => {
                this.value(a);
                this.compare_top_with(number);
            }
            Some(0) => {
                this.value_and_sign(a);
                this.set_depth(this.stacks.depth - a.words());
            }
            _ => {
                this.value(a);
                this.with_operand(b, |this| this.emit(comparison_instruction(comparison, a.ty)));
            }
        });
    }

    fn compare_top_with(&mut self, number: i64) {
        if let Some(operand) = immediate(number).filter(|_| self.optimise) {
            self.emit_with(Op::Cmpi, operand);
        } else {
            self.word(number as u16);
            self.emit(Op::Icmp);
        }
    }

    /// Needs two free registers. The choices are in ascending order.
    pub(super) fn switch(
        &mut self,
        selector: Value<'a>,
        choices: &[Choice<Label>],
        otherwise: Label,
    ) {
        let start = self.stacks.depth;
        self.value(selector);
        if self.optimise
            && let [first, .., last] = choices
            && choices.len() >= TABLE_CHOICES
            && usize::from(first.low.abs_diff(last.high)) < choices.len() * TABLE_WORDS_PER_CHOICE
            && first.low.abs_diff(last.high) < u16::MAX
        {
            return self.jump_table(first.low..=last.high, choices, otherwise);
        }
        for &Choice { low, high, target } in choices {
            self.compare_selector(start, low);
            if low == high {
                self.jump(Op::Beql, target);
            } else {
                self.jump(Op::Blss, otherwise);
                self.compare_selector(start, high);
                self.jump(Op::Bleq, target);
            }
        }
        self.set_depth(start);
        self.jump(Op::Bun, otherwise);
    }

    /// A comparison pops the selector, so it is first brought back to its place above `start`.
    fn compare_selector(&mut self, start: u8, number: i16) {
        self.set_depth(start + 1);
        self.compare_top_with(number.into());
        self.listing.mark_last(Role::KeepsOperand);
    }

    fn jump_table(
        &mut self,
        range: std::ops::RangeInclusive<i16>,
        choices: &[Choice<Label>],
        otherwise: Label,
    ) {
        let with_selector = self.stacks.depth;
        if *range.start() != 0 {
            self.apply(Operator::UnsignedSubtract, (*range.start()).into());
        }
        self.word(range.len() as u16);
        self.emit(Op::Lcmp);
        self.jump(Op::Bgeq, otherwise);
        self.set_depth(with_selector);
        self.emit(Op::Bfi);
        for selector in range {
            let choice = choices[choices.partition_point(|choice| choice.high < selector)];
            self.item(Item::Distance(if choice.low <= selector {
                choice.target
            } else {
                otherwise
            }));
        }
    }
}
