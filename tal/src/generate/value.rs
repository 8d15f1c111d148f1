//! Expressions that leave a value on the register stack.

use taltc_asm::isa::Op;
use taltc_asm::module::{self, Item};

use super::Generator;
use super::memory::use_register;
use super::opcodes::{
    branch_on, comparison_instruction, double_constant, immediate, immediate_form, instruction,
    left_immediate, negation,
};
use super::registers::{Room, rp};
use crate::operator::{Comparison, Operator, Relation};
use crate::tree::{Choice, Kind, Type, Value};

/// What the condition code tells once a value has been computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Sign,
    /// Something that the language promises to keep: a byte's class, or a callee's status.
    Status,
    Nothing,
}

pub fn condition_code_after(value: Value) -> Meaning {
    match value.kind {
        Kind::Load(place) if place.ty == Type::String => Meaning::Status,
        Kind::Call(_) => Meaning::Status,
        Kind::Constant(number)
            if value.words() == 1 || double_constant(value.ty, number).is_some() =>
        {
            Meaning::Sign
        }
        Kind::Binary(Operator::UnsignedRemainder, ..) => Meaning::Nothing,
        Kind::Load(_) | Kind::Binary(..) | Kind::Negate(_) | Kind::Condition(_) => Meaning::Sign,
        Kind::If(_, a, b) => match (condition_code_after(a), condition_code_after(b)) {
            (Meaning::Sign, Meaning::Sign) => Meaning::Sign,
            (Meaning::Nothing, _) | (_, Meaning::Nothing) => Meaning::Nothing,
            _ => Meaning::Status,
        },
        _ => Meaning::Nothing,
    }
}

impl<'a> Generator<'a, '_> {
    /// Pushes a value. There must be room for it.
    pub(super) fn value(&mut self, value: Value<'a>) {
        debug_assert!(self.stacks.has_room(value.words()), "no room for {value:?}");
        self.with_room(Room::new(self.peak(value), value.words()), |this| this.compute(value));
    }

    /// The registers that the operands of an expression's last operation take.
    fn peak(&self, value: Value) -> u8 {
        let operands = match value.kind {
            Kind::Call(_) => Room::ALL,
            Kind::Machine(_, Some(a)) | Kind::Low(a) | Kind::High(a) => a.words(),
            Kind::Binary(operator, a, b) if self.one_instruction(operator, a, b).is_some() => {
                a.words()
            }
            Kind::Binary(_, a, b) | Kind::Select(_, a, b) => a.words() + b.words(),
            Kind::Case(..) => 2,
            _ => 0,
        };
        operands.max(value.words())
    }

    /// The value of an operand that may be made part of an instruction.
    pub(super) fn immediate_operand(&self, operand: Value) -> Option<i64> {
        operand.constant().filter(|_| self.optimise)
    }

    /// The instruction that applies an operator without the right operand being pushed.
    fn one_instruction(&self, operator: Operator, left: Value, right: Value) -> Option<(Op, i16)> {
        match (operator, use_register(right)) {
            _ if !self.optimise => None,
            (Operator::Add, Some(register)) => Some((Op::Adra, register.into())),
            (Operator::Subtract, Some(register)) => Some((Op::Sbra, register.into())),
            _ => immediate_form(operator, left.ty, right),
        }
    }

    fn compute(&mut self, value: Value<'a>) {
        let start = self.stacks.depth;
        match value.kind {
            Kind::Constant(number) => self.constant(value.ty, number),
            Kind::Linked(linked) => self.item(Item::Constant(linked)),
            Kind::CellAddress(cell) => self.cell_address(cell),
            Kind::RegisterPointer => self.word(rp(start).into()),
            Kind::Load(place) => self.load(place),
            Kind::Assign(place, assigned) => {
                self.value(assigned);
                self.store_and_keep(place);
            }
            Kind::Sequence(effect, result) => {
                self.value(effect);
                self.set_depth(self.stacks.depth - effect.words());
                self.value(result);
            }
            Kind::Call(call) => self.call(call),
            Kind::Machine(op, operand) => {
                operand.into_iter().for_each(|operand| self.value(operand));
                self.emit(op);
            }
            Kind::Negate(operand) => {
                self.value(operand);
                self.emit(negation(value.ty));
            }
            Kind::Absolute(operand) => self.absolute(operand),
            Kind::Low(wide) => {
                self.value(wide);
                self.sink(value.words(), wide.words() - value.words());
                self.set_depth(start + value.words());
            }
            Kind::High(wide) => {
                self.value(wide);
                self.set_depth(start + 1);
            }
            Kind::Join(high, low) => {
                self.value(high);
                self.value(low);
            }
            Kind::Binary(operator, left, right) => self.binary(operator, left, right),
            Kind::Select(comparison, left, right) => self.select(comparison, left, right),
            Kind::If(condition, yes, no) => self.choose(condition, yes, no),
            Kind::Case(selector, arms) => self.case(selector, arms),
            Kind::Condition(_) => self.choose(value, self.tree.truth(true), self.tree.truth(false)),
        }
    }

    pub(super) fn word(&mut self, word: u16) {
        if let Some(operand) = immediate((word as i16).into()) {
            self.emit_with(Op::Ldi, operand);
        } else if let Some(operand) = left_immediate(word) {
            self.emit_with(Op::Ldli, operand);
        } else {
            self.item(Item::Constant(module::Value::Number(word)));
        }
    }

    pub(super) fn constant(&mut self, ty: Type, number: i64) {
        match double_constant(ty, number) {
            Some(op) => self.emit(op),
            None if ty.words() == 4 => {
                self.constant(Type::Long, number >> 32);
                self.constant(Type::Long, Type::Long.wrap(number));
            }
            None => ty.split(number).for_each(|word| self.word(word)),
        }
    }

    /// Applies an operator to the INT on top of the stack and a constant.
    pub(super) fn apply(&mut self, operator: Operator, number: i64) {
        let right = self.tree.int(number);
        match immediate_form(operator, Type::Int, right) {
            Some((op, operand)) => self.emit_with(op, operand),
            None => self.with_room(Room { inputs: 1, peak: 2, outputs: 1 }, |this| {
                this.value(right);
                this.emit(instruction(operator, Type::Int));
            }),
        }
    }

    fn binary(&mut self, operator: Operator, left: Value<'a>, right: Value<'a>) {
        let start = self.stacks.depth;
        self.value(left);
        if let Some((op, operand)) = self.one_instruction(operator, left, right) {
            return self.emit_with(op, operand);
        }
        let op = instruction(operator, left.ty);
        let must_spill = start == 0 && matches!(right.kind, Kind::Call(_));
        if must_spill && operator.commutes() && self.stacks.has_room(right.words()) {
            // The left operand may as well come back on top.
            self.push_all();
            self.value(right);
            self.pop(left.words());
            self.emit(op);
        } else {
            self.with_operand(right, |this| this.emit(op));
        }
        match operator {
            Operator::UnsignedDivide => self.sink(1, 1),
            Operator::UnsignedRemainder => self.set_depth(start + 1),
            _ => {}
        }
    }

    /// Sets the condition code by the sign of the value on top, which stays there.
    pub(super) fn test_top(&mut self, ty: Type) {
        match ty.words() {
            // Unlike CMPI, this keeps the register.
            1 => self.emit_with(Op::Orri, 0u8),
            2 => self.emit(Op::Dtst),
            words => {
                self.with_room(Room { inputs: words, peak: 2 * words, outputs: words }, |this| {
                    let depth = this.stacks.depth;
                    this.with_operand(this.tree.constant(ty, 0), |this| this.emit(Op::Qcmp));
                    this.set_depth(depth);
                })
            }
        }
    }

    /// Pushes a value, and leaves the condition code as an assignment or RETURN should.
    pub(super) fn value_and_condition_code(&mut self, value: Value<'a>) {
        self.value(value);
        if condition_code_after(value) == Meaning::Nothing {
            self.test_top(value.ty);
        }
    }

    /// Pushes a value, and sets the condition code by its sign.
    pub(super) fn value_and_sign(&mut self, value: Value<'a>) {
        self.value(value);
        if condition_code_after(value) != Meaning::Sign {
            self.test_top(value.ty);
        }
    }

    fn absolute(&mut self, operand: Value<'a>) {
        let done = self.labels.fresh();
        self.value_and_sign(operand);
        self.jump(branch_on(Relation::GreaterOrEqual), done);
        self.emit(negation(operand.ty));
        self.place(done);
    }

    fn select(&mut self, comparison: Comparison, left: Value<'a>, right: Value<'a>) {
        let (start, words, done) = (self.stacks.depth, left.words(), self.labels.fresh());
        self.value(left);
        self.with_operand(right, |this| {
            this.emit(comparison_instruction(comparison, left.ty));
            this.set_depth(start + words);
            this.jump(branch_on(comparison.relation), done);
            this.set_depth(start + 2 * words);
            this.sink(words, words);
            this.place(done);
        });
    }

    fn choose(&mut self, condition: Value<'a>, yes: Value<'a>, no: Value<'a>) {
        let (start, otherwise, done) =
            (self.stacks.depth, self.labels.fresh(), self.labels.fresh());
        self.branch(condition, false, otherwise);
        self.value(yes);
        self.jump(Op::Bun, done);
        self.stacks.depth = start;
        self.place(otherwise);
        self.value(no);
        self.place(done);
    }

    fn case(&mut self, selector: Value<'a>, arms: &[Value<'a>]) {
        let (start, done) = (self.stacks.depth, self.labels.fresh());
        let starts: Vec<_> = arms.iter().map(|_| self.labels.fresh()).collect();
        let Some((&otherwise, numbered)) = starts.split_last() else { return };
        let numbered = (0..=i16::MAX).zip(numbered);
        let choices: Vec<_> =
            numbered.map(|(n, &target)| Choice { low: n, high: n, target }).collect();
        self.switch(selector, &choices, otherwise);
        for (arm, label) in arms.iter().zip(starts) {
            self.stacks.depth = start;
            self.place(label);
            self.value(arm);
            self.jump(Op::Bun, done);
        }
        self.place(done);
    }
}
