//! What each instruction becomes. The tables follow the interpreter's `common` and `uncommon`, row by row.

use std::mem::offset_of;
use std::ops::ControlFlow::Continue;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use taltc_asm::isa::{Op, Privilege};

use super::Translator;
use super::arithmetic::Sum::{Add, Subtract};
use super::calls::Flow;
use super::cells::{CARRY, CONDITION, OVERFLOW, Recipe};
use super::memory::{Address, ByteAddress, PLAIN};
use crate::layout::level;
use crate::memory::Access::{self, Read, Write};
use crate::memory::Space;
use crate::processor::accelerator::state::Status;
use crate::processor::arithmetic::Shift;
use crate::processor::block::{Direction, Fields, Scan, Unit};
use crate::processor::decode::Decoded;
use crate::processor::interrupts::parameter_address;
use crate::processor::registers::Segment::{self, Code, Data, System, UserCode};
use crate::processor::registers::{L, S};
use crate::processor::system::{MUTEX_ENABLED, MUTEX_WORDS_BELOW_L};
use crate::processor::{Processor, bit};

pub const MASK: usize = offset_of!(Processor, registers.mask);
const REQUESTS: usize = offset_of!(Processor, requests);

/// Calls a method with arguments that need the translator too.
macro_rules! with {
    ($it:ident.$method:ident($first:expr $(, $rest:expr)*)) => {{
        let first = $first;
        $it.$method(first $(, $rest)*)
    }};
}

impl Translator<'_> {
    pub fn instruction(&mut self, word: usize) -> Flow {
        let it = self.procedure.instruction(word);
        let Some(op) = it.op else { return self.delegate(word) };
        if op.spec().privilege == Privilege::System && !self.is_privileged() {
            self.retreat();
            return Flow::Break(());
        }
        if let Some(flow) = self.jump(op, it, word) {
            return flow;
        }
        // Each of these translates the instruction if it is of its kind, and otherwise gives `None`.
        let common = self.reference(op, it, word).or_else(|| self.operation(op, it));
        if common.is_some() {
            return Continue(());
        }
        let uncommon = self.uncommon(op, it);
        if uncommon.is_none() {
            return self.delegate(word);
        }
        let mut must_yield = self.is_time_up();
        if matches!(op, Op::Mxff | Op::Xmsk | Op::Disp) {
            let is_due = self.is_interrupt_due();
            must_yield = self.ins().bor(must_yield, is_due);
        }
        self.exit_if(must_yield, Status::Yield);
        Continue(())
    }

    /// Pops an address.
    fn via_a(&mut self, segment: Segment) -> Address {
        let address = self.pop(1);
        self.mapped(segment, address)
    }

    fn byte_via_a(&mut self, segment: Segment) -> ByteAddress {
        let address = self.pop(1);
        self.byte_in(segment, address)
    }

    fn word_via_ba(&mut self, access: Access) -> Address {
        with!(self.word_of(self.via_ba(access)))
    }

    fn reference(&mut self, op: Op, it: &Decoded, word: usize) -> Option<()> {
        let direct = self.at.p.wrapping_add(it.operand);
        match op {
            Op::Load => with!(self.load(self.addressed(it, 1), 1)),
            Op::Stor => with!(self.store(self.addressed(it, 1), 1)),
            Op::Ldd => with!(self.load(self.addressed(it, 2), 2)),
            Op::Std => with!(self.store(self.addressed(it, 2), 2)),
            Op::Ldb => with!(self.load_byte(self.addressed_byte(it))),
            Op::Stb => with!(self.store_byte(self.addressed_byte(it))),
            Op::Adm => with!(self.modify(self.addressed(it, 1), |this, old| {
                let addend = this.pop(1);
                this.sum(Add, old, addend)
            })),
            Op::Ladr => {
                let address = self.unindexed(it, false);
                with!(self.push(self.indexed(it, address, 1)));
            }
            Op::Nsto => {
                with!(self.store(self.addressed(it, 1), 1));
                self.at.rp = (self.at.rp + 1) % 8;
            }
            Op::Ldx => {
                let value = with!(self.read(self.addressed(it, 0)));
                self.put(it.index(), Recipe::Value(value));
                self.put(CONDITION, Recipe::Sign(value));
            }
            Op::Lwp => match self.procedure.target(word).and_then(|it| self.procedure.read(it)) {
                Some(constant) if !it.is_indexed() => self.push_number(constant as i16),
                _ => {
                    let address = self.code_address(it, direct, direct);
                    self.load(self.mapped(Code, address), 1);
                }
            },
            Op::Lbp => {
                let byte = self.code_address(it, direct, direct.wrapping_mul(2));
                with!(self.load_byte(self.code_byte(direct, byte)));
            }
            Op::Push => self.push_registers(it.operand),
            Op::Pop => self.pop_registers(it.operand),
            Op::Lwa => with!(self.load(self.via_a(Data), 1)),
            Op::Swa => with!(self.store(self.via_a(Data), 1)),
            Op::Lda => with!(self.load(self.via_a(Data), 2)),
            Op::Sda => with!(self.store(self.via_a(Data), 2)),
            Op::Lba => with!(self.load_byte(self.byte_via_a(Data))),
            Op::Sba => with!(self.store_byte(self.byte_via_a(Data))),
            Op::Lwas => with!(self.load(self.via_a(System), 1)),
            Op::Swas => with!(self.store(self.via_a(System), 1)),
            Op::Ldas => with!(self.load(self.via_a(System), 2)),
            Op::Sdas => with!(self.store(self.via_a(System), 2)),
            Op::Lbas => with!(self.load_byte(self.byte_via_a(System))),
            Op::Sbas => with!(self.store_byte(self.byte_via_a(System))),
            Op::Lwx => with!(self.load(self.word_via_ba(Read), 1)),
            Op::Swx => with!(self.store(self.word_via_ba(Write), 1)),
            Op::Lbx => with!(self.load_byte(self.via_ba(Read))),
            Op::Sbx => with!(self.store_byte(self.via_ba(Write))),
            Op::Lwxx => with!(self.load(with!(self.word_of(self.via_pointer(it, 2, Read))), 1)),
            Op::Swxx => with!(self.store(with!(self.word_of(self.via_pointer(it, 2, Write))), 1)),
            Op::Lbxx => with!(self.load_byte(self.via_pointer(it, 1, Read))),
            Op::Sbxx => with!(self.store_byte(self.via_pointer(it, 1, Write))),
            _ => return None,
        }
        Some(())
    }

    /// `start`, plus the word at `direct` if the instruction is indirect, plus its index.
    fn code_address(&mut self, it: &Decoded, direct: u16, start: u16) -> Value {
        let offset = if it.is_indirect() { self.code_word(direct) } else { self.constant(I16, 0) };
        let address = self.ins().iadd_imm_u(offset, i64::from(start));
        self.indexed(it, address, 1)
    }

    /// Pops A, and gives it with an instruction's operand.
    fn a_and_immediate(&mut self, it: &Decoded) -> (Value, Value) {
        (self.pop(1), self.constant(I16, it.immediate()))
    }

    fn operation(&mut self, op: Op, it: &Decoded) -> Option<()> {
        let (operand, left) = (i64::from(it.operand), i64::from(it.left_immediate()));
        match op {
            Op::Ldi => self.push_number(it.operand as i16),
            Op::Ldli => self.push_number(left as i16),
            Op::Ldxi => [it.index(), CONDITION]
                .into_iter()
                .for_each(|cell| self.put(cell, Recipe::Number(operand as i16))),
            Op::Cmpi => {
                let (a, immediate) = self.a_and_immediate(it);
                self.put(CONDITION, Recipe::Signed(a, immediate));
            }
            Op::Addi => {
                let (a, immediate) = self.a_and_immediate(it);
                self.push_sum(Add, a, immediate);
            }
            Op::Ladi => {
                let (a, immediate) = self.a_and_immediate(it);
                self.push_logical_sum(Add, a, immediate);
            }
            Op::Adxi => {
                let immediate = self.constant(I16, operand);
                self.register_sum(Add, it.index(), immediate);
            }
            Op::Adds => self.move_stack(it.operand),
            Op::Orri => self.bitwise(1, |this, a| this.ins().bor_imm_u(a, operand)),
            Op::Orli => self.bitwise(1, |this, a| this.ins().bor_imm_u(a, left)),
            Op::Anri => self.bitwise(1, |this, a| this.ins().band_imm_u(a, operand)),
            Op::Anli => self.bitwise(1, |this, a| this.ins().band_imm_u(a, left)),

            Op::Nop => {}
            Op::Strp => self.at.rp = it.index() % 8,
            Op::Ldra => with!(self.push_result(self.cell(it.index()))),
            Op::Nsar | Op::Star => {
                let a = self.recipe(self.at.rp);
                self.put(it.index(), a);
                self.discard(usize::from(op == Op::Star));
            }
            Op::Adra | Op::Sbra => {
                let (x, a) = (self.cell(it.index()), self.pop(1));
                self.push_sum(if op == Op::Adra { Add } else { Subtract }, a, x);
            }
            Op::Adar | Op::Sbar => {
                let a = self.pop(1);
                self.register_sum(if op == Op::Adar { Add } else { Subtract }, it.index(), a);
            }
            Op::Exch => self.exchange(1),
            Op::Dxch => self.exchange(2),
            Op::Ddup => with!(self.push_result(self.value(2, 0))),
            Op::Mond => with!(self.push_result(self.constant(I32, -1))),
            Op::Zerd => with!(self.push_result(self.constant(I32, 0))),
            Op::Oned => with!(self.push_result(self.constant(I32, 1))),
            Op::Btst => {
                let a = self.pop(1);
                self.put(CONDITION, Recipe::Class(a));
            }
            Op::Dtst => {
                let value = self.value(2, 0);
                self.put(CONDITION, Recipe::Sign(value));
            }

            Op::Land | Op::Lor | Op::Xor => {
                let a = self.pop(1);
                self.bitwise(1, |this, b| match op {
                    Op::Land => this.ins().band(b, a),
                    Op::Lor => this.ins().bor(b, a),
                    _ => this.ins().bxor(b, a),
                });
            }
            Op::Not => self.bitwise(1, |this, a| this.ins().bnot(a)),
            Op::Dpf => {
                let (target, field) = (self.pop(1), self.pop_pair(1));
                with!(self.push_result(self.deposit_field(field, target)));
            }
            Op::Lls => self.shift(Shift::LogicalLeft, 1, it.operand),
            Op::Lrs => self.shift(Shift::LogicalRight, 1, it.operand),
            Op::Als => self.shift(Shift::ArithmeticLeft, 1, it.operand),
            Op::Ars => self.shift(Shift::ArithmeticRight, 1, it.operand),
            Op::Dlls => self.shift(Shift::LogicalLeft, 2, it.operand),
            Op::Dlrs => self.shift(Shift::LogicalRight, 2, it.operand),
            Op::Dals => self.shift(Shift::ArithmeticLeft, 2, it.operand),
            Op::Dars => self.shift(Shift::ArithmeticRight, 2, it.operand),

            Op::Ladd | Op::Lsub => {
                let (b, a) = self.pop_pair(1);
                self.push_logical_sum(if op == Op::Ladd { Add } else { Subtract }, b, a);
            }
            Op::Lneg => {
                let (zero, a) = (self.constant(I16, 0), self.pop(1));
                self.push_logical_sum(Subtract, zero, a);
            }
            Op::Lmpy => self.multiply_unsigned(),
            Op::Ldiv => self.divide_unsigned(),
            Op::Lcmp => {
                let (b, a) = self.pop_pair(1);
                self.put(CONDITION, Recipe::Unsigned(b, a));
            }
            Op::Iadd => self.binary_sum(Add, 1),
            Op::Isub => self.binary_sum(Subtract, 1),
            Op::Ineg => self.negate(1),
            Op::Impy => self.multiply(1),
            Op::Idiv => self.divide(1),
            Op::Icmp => self.compare(1),
            Op::Dadd => self.binary_sum(Add, 2),
            Op::Dsub => self.binary_sum(Subtract, 2),
            Op::Dneg => self.negate(2),
            Op::Dmpy | Op::Ddiv => {
                self.put(CARRY, Recipe::Number(0));
                if op == Op::Dmpy { self.multiply(2) } else { self.divide(2) }
            }
            Op::Dcmp => self.compare(2),
            Op::Cdi => self.narrow(2, 1, Self::signed),
            Op::Cid => {
                self.widen(1, 2);
                self.clear_overflow();
            }
            _ => return None,
        }
        Some(())
    }

    fn multiply(&mut self, words: usize) {
        let factor = self.pop(words);
        self.multiply_by(words, factor);
    }

    fn jump(&mut self, op: Op, it: &Decoded, word: usize) -> Option<Flow> {
        let is_taken = match op {
            Op::Blss => self.condition_is(IntCC::SignedLessThan),
            Op::Bleq => self.condition_is(IntCC::SignedLessThanOrEqual),
            Op::Beql => self.condition_is(IntCC::Equal),
            Op::Bneq => self.condition_is(IntCC::NotEqual),
            Op::Bgeq => self.condition_is(IntCC::SignedGreaterThanOrEqual),
            Op::Bgtr => self.condition_is(IntCC::SignedGreaterThan),
            Op::Bic => self.cell(CARRY),
            Op::Banz => self.pop(1),
            Op::Bnoc | Op::Bnov | Op::Baz => {
                let tested = match op {
                    Op::Baz => self.pop(1),
                    _ => self.cell(if op == Op::Bnoc { CARRY } else { OVERFLOW }),
                };
                self.ins().icmp_imm_u(IntCC::Equal, tested, 0)
            }
            Op::Box => {
                let (index, limit) = (self.cell(it.index()), self.get(0));
                let is_below = self.ins().icmp(IntCC::SignedLessThan, index, limit);
                self.branch_if(word, is_below, |this| {
                    let next = this.ins().iadd_imm_u(index, 1);
                    this.put(it.index(), Recipe::Value(next));
                });
                self.discard(1);
                return Some(Continue(()));
            }
            Op::Bun => return Some(self.branch(word)),
            Op::Bfi => return Some(self.branch_through_table(word)),
            Op::Bsub => return Some(self.call_subprocedure(word)),
            Op::Rsub => return Some(self.return_from_subprocedure(it.operand)),
            Op::Pcal => return Some(self.call_entry(it.operand)),
            Op::Xcal => return Some(self.call_external(it.operand)),
            Op::Dpcl => return Some(with!(self.call_label(self.get(0)))),
            Op::Ixit => return Some(self.exit_interrupt()),
            Op::Exit => return Some(self.exit(it.operand)),
            _ => return None,
        };
        self.branch_if(word, is_taken, |_| {});
        Some(Continue(()))
    }

    /// Gives `None`, having done nothing, for those that are not worth doing in line.
    fn uncommon(&mut self, op: Op, it: &Decoded) -> Option<()> {
        let fields = Fields::from(it.operand);
        let is_upward = fields.direction == Direction::Up;
        match op {
            Op::Ang | Op::Org | Op::Dfg => with!(self.change_bits(self.via_a(Data), op)),
            Op::Ans | Op::Ors | Op::Dfs => with!(self.change_bits(self.via_a(System), op)),
            Op::Anx | Op::Orx | Op::Dfx => with!(self.change_bits(self.word_via_ba(Write), op)),
            Op::Lwuc => with!(self.load(self.via_a(UserCode), 1)),
            Op::Lqas => with!(self.load(self.via_a(System), 4)),
            Op::Sqas => with!(self.store(self.via_a(System), 4)),
            Op::Qld | Op::Qst => {
                let address = self.pop(1);
                let address = self.indexed(it, address, 4);
                let address = self.mapped(Data, address);
                if op == Op::Qld { self.load(address, 4) } else { self.store(address, 4) }
            }
            Op::Lddx => with!(self.load(self.word_via_ba(Read), 2)),
            Op::Sddx => with!(self.store(self.word_via_ba(Write), 2)),
            Op::Lqx => with!(self.load(self.word_via_ba(Read), 4)),
            Op::Sqx => with!(self.store(self.word_via_ba(Write), 4)),

            Op::Movw if is_upward => self.move_block(Unit::Word, fields),
            Op::Movb if is_upward => self.move_block(Unit::Byte, fields),
            Op::Comw if is_upward => self.compare_block(Unit::Word, fields),
            Op::Comb if is_upward => self.compare_block(Unit::Byte, fields),
            Op::Sbw if is_upward => self.scan(Scan::While, fields),
            Op::Sbu if is_upward => self.scan(Scan::Until, fields),
            Op::Mvbx => self.move_extended(),
            Op::Cmbx => self.compare_extended(),

            Op::Qadd => self.binary_sum(Add, 4),
            Op::Qsub => self.binary_sum(Subtract, 4),
            Op::Qneg => self.negate(4),
            Op::Qmpy => self.multiply(4),
            Op::Qdiv => self.divide(4),
            Op::Qcmp => self.compare(4),
            Op::Qup | Op::Qdwn => {
                let power = self.constant(I64, 10_i64.pow(u32::from(it.operand) + 1));
                if op == Op::Qup { self.multiply_by(4, power) } else { self.divide_by(4, power) }
            }
            Op::Qrnd => self.round_off_digit(),
            Op::Cqi => self.narrow(4, 1, Self::signed),
            Op::Cqd => self.narrow(4, 2, Self::signed),
            Op::Cql => self.narrow(4, 1, Self::unsigned),
            Op::Ciq => self.widen(1, 4),
            Op::Cdq => self.widen(2, 4),
            Op::Clq => {
                let word = self.pop(1);
                with!(self.push(self.unsigned(I64, word)));
            }

            Op::Xmsk => {
                let (new, old) = (self.pop(1), self.field(MASK));
                self.set_field(MASK, new);
                self.push(old);
            }
            Op::Mxon if !matches!(self.recipe(self.at.rp), Recipe::Number(a) if a != 0) => {
                self.enter_mutual_exclusion()
            }
            Op::Mxff => {
                let mask = with!(self.read(self.relative(Data, L, 1)));
                self.set_field(MASK, mask);
            }
            Op::Disp => {
                let parameter = self.fixed(Space::SystemData, parameter_address(level::DISPATCHER));
                let spot = self.locate(parameter, 1, Access::Modify);
                let (old, requests) = (self.fetch(spot, 0), self.field(REQUESTS));
                let new = self.ins().bor_imm_u(old, i64::from(bit(15)));
                let requests = self.ins().bor_imm_u(requests, i64::from(bit(level::DISPATCHER)));
                self.deposit(spot, 0, new);
                self.set_field(REQUESTS, requests);
            }
            _ => return None,
        }
        Some(())
    }

    /// The instructions that and, or, or deposit a field into a word of memory.
    fn change_bits(&mut self, address: Address, op: Op) {
        self.modify(address, |this, word| match op {
            Op::Dfg | Op::Dfs | Op::Dfx => with!(this.deposit_field(this.pop_pair(1), word)),
            _ => {
                let a = this.pop(1);
                if matches!(op, Op::Ang | Op::Ans | Op::Anx) {
                    this.ins().band(word, a)
                } else {
                    this.ins().bor(word, a)
                }
            }
        });
    }

    /// A word of the processor.
    fn field(&mut self, offset: usize) -> Value {
        let cpu = self.cpu;
        self.ins().load(I16, PLAIN, cpu, offset as i32)
    }

    pub fn set_field(&mut self, offset: usize, value: Value) {
        let cpu = self.cpu;
        self.ins().store(PLAIN, value, cpu, offset as i32);
        self.at.retreat = None;
    }

    fn is_interrupt_due(&mut self) -> Value {
        let (cpu, requests, mask) = (self.cpu, self.field(REQUESTS), self.field(MASK));
        let is_waiting =
            self.ins().uload8(I16, PLAIN, cpu, offset_of!(Processor, io_waiting) as i32);
        let io = self.ins().imul_imm_u(is_waiting, i64::from(bit(level::IO)));
        let wanted = self.ins().bor(requests, io);
        let due = self.ins().band(wanted, mask);
        self.ins().icmp_imm_u(IntCC::NotEqual, due, 0)
    }

    /// MXON, which is a retreat unless A is 0.
    fn enter_mutual_exclusion(&mut self) {
        if self.recipe(self.at.rp) != Recipe::Number(0) {
            with!(self.retreat_if(self.get(0)));
        }
        // Below word 0 this is not the word that is touched, but L's own page is, which is then the right one.
        let lowest = self.l_plus(MUTEX_WORDS_BELOW_L.wrapping_neg());
        self.locate(self.mapped(Data, lowest), 1, Read);
        with!(self.locate(self.relative(Data, L, 0), 1, Read));
        with!(self.locate(self.relative(Data, S, 0), 1, Read));
        let (saved, mask) =
            (with!(self.locate(self.relative(Data, L, 1), 1, Write)), self.field(MASK));
        self.deposit(saved, 0, mask);
        let mask = self.ins().band_imm_u(mask, i64::from(MUTEX_ENABLED));
        self.set_field(MASK, mask);
        self.discard(1);
    }
}
