//! Moves, comparisons and scans that go upwards and take just one step. Longer ones are a retreat.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Translator;
use super::cells::{CARRY, CONDITION, Recipe, type_for};
use super::memory::{ByteAddress, Whose};
use crate::layout::PAGE_WORDS;
use crate::memory::Access;
use crate::processor::accelerator::bulk::{CompareBytes, CompareWords, CopyBytes, CopyWords, Scan};
use crate::processor::accelerator::host::bulk_helper;
use crate::processor::accelerator::state::CYCLE_SHIFT;
use crate::processor::block::{self, Fields, STEP_ELEMENTS, Unit};
use crate::processor::registers::Segment;
use crate::processor::timing::BLOCK_ELEMENT;

/// A move of up to this many words, if that is known, is done in line.
const SHORT_WORDS: i16 = 8;

impl Translator<'_> {
    fn source_byte(&mut self, segment: Segment) -> ByteAddress {
        let address = self.get(1);
        if segment == Segment::Code {
            self.code_byte(self.at.p, address)
        } else {
            self.byte_in(segment, address)
        }
    }

    /// How many elements there are from a physical address to the end of its page.
    fn room(&mut self, physical: Value, unit: Unit) -> Value {
        let elements = PAGE_WORDS as i64 * if unit == Unit::Word { 1 } else { 2 };
        let (all, used) =
            (self.constant(I64, elements), self.ins().band_imm_u(physical, elements - 1));
        self.ins().isub(all, used)
    }

    /// Gives the count in A, and retreats unless one step would do so many from both addresses.
    fn count_within(&mut self, runs: [Value; 2], unit: Unit) -> Value {
        let (count, step) = (self.get(0), self.constant(I64, STEP_ELEMENTS as i64));
        let count = self.unsigned(I64, count);
        let room = runs.into_iter().fold(step, |least, run| {
            let room = self.room(run, unit);
            self.ins().umin(least, room)
        });
        let is_long = self.ins().icmp(IntCC::UnsignedGreaterThan, count, room);
        self.retreat_if(is_long);
        count
    }

    /// The physical addresses in B and C.
    fn runs(&mut self, unit: Unit, fields: Fields, access: Access) -> [Value; 2] {
        if unit == Unit::Byte {
            let (source, address) = (self.source_byte(fields.source), self.get(2));
            let destination = self.byte_in(fields.destination, address);
            return [self.locate_byte(source, Access::Read), self.locate_byte(destination, access)];
        }
        [(1, fields.source, Access::Read), (2, fields.destination, access)].map(
            |(depth, segment, access)| {
                let address = self.get(depth);
                let address = self.unsigned(I64, address);
                let (physical, is_closed) =
                    self.translated(Whose::Known(self.space(segment)), address, access);
                self.retreat_if(is_closed);
                physical
            },
        )
    }

    /// The same for two extended addresses under A.
    fn extended_runs(&mut self, access: Access) -> [Value; 2] {
        [(1, Access::Read), (3, access)].map(|(depth, access)| {
            let address = self.value(2, depth);
            let address = self.extended(address, access);
            self.locate_byte(address, access)
        })
    }

    /// Adds to the value of some words whose low word is `depth` below the top.
    fn bump(&mut self, words: usize, depth: usize, amount: Value) {
        let (value, amount) = (self.value(words, depth), self.unsigned(type_for(words), amount));
        let sum = self.ins().iadd(value, amount);
        self.set(depth, sum);
    }

    fn charge(&mut self, elements: Value) {
        let (cost, meter) =
            (self.ins().imul_imm_u(elements, (BLOCK_ELEMENT as i64) << CYCLE_SHIFT), self.at.meter);
        self.at.meter = self.ins().iadd(meter, cost);
    }

    /// Accounts for `done` elements in the count, and in the two addresses of `words` words under it.
    fn advance(&mut self, words: usize, done: Value) {
        let fewer = self.ins().ineg(done);
        self.bump(1, 0, fewer);
        self.bump(words, 1, done);
        self.bump(words, 1 + words, done);
        self.charge(done);
    }

    fn copy(&mut self, [from, to]: [Value; 2], unit: Unit, address_words: usize) {
        let count = self.count_within([from, to], unit);
        self.drop_counters();
        match (unit, self.recipe(self.at.rp)) {
            (Unit::Word, Recipe::Number(words @ 0..=SHORT_WORDS)) => {
                let [from, to] = [from, to].map(|it| self.spot_at(it));
                for word in 0..words as usize {
                    let value = self.fetch(from, word);
                    self.deposit(to, word, value);
                }
            }
            (Unit::Word, _) => _ = self.call_helper(bulk_helper::<CopyWords>(), [from, to, count]),
            (Unit::Byte, _) => _ = self.call_helper(bulk_helper::<CopyBytes>(), [from, to, count]),
        }
        self.at.retreat = None;
        self.advance(address_words, count);
    }

    fn compare_runs(&mut self, [right, left]: [Value; 2], unit: Unit, address_words: usize) {
        let count = self.count_within([right, left], unit);
        let helper = if unit == Unit::Word {
            bulk_helper::<CompareWords>()
        } else {
            bulk_helper::<CompareBytes>()
        };
        let verdict = self.call_helper(helper, [left, right, count]);
        let (equal, ordering) =
            (self.ins().ushr_imm_u(verdict, 2), self.ins().band_imm_u(verdict, 3));
        let sign = self.ins().iadd_imm_s(ordering, -1);
        self.put(CONDITION, Recipe::Sign(sign));
        self.advance(address_words, equal);
    }

    /// MOVW and MOVB
    pub fn move_block(&mut self, unit: Unit, fields: Fields) {
        let runs = self.runs(unit, fields, Access::Write);
        self.copy(runs, unit, 1);
        self.at.rp = fields.rp;
    }

    /// MVBX
    pub fn move_extended(&mut self) {
        let runs = self.extended_runs(Access::Write);
        self.copy(runs, Unit::Byte, 2);
        self.discard(5);
    }

    /// COMW and COMB
    pub fn compare_block(&mut self, unit: Unit, fields: Fields) {
        let runs = self.runs(unit, fields, Access::Read);
        self.compare_runs(runs, unit, 1);
        self.at.rp = fields.rp;
    }

    /// CMBX
    pub fn compare_extended(&mut self) {
        let runs = self.extended_runs(Access::Read);
        self.compare_runs(runs, Unit::Byte, 2);
        self.discard(5);
    }

    /// SBW and SBU
    pub fn scan(&mut self, scan: block::Scan, fields: Fields) {
        let source = self.source_byte(fields.source);
        let (start, test) = (self.locate_byte(source, Access::Read), self.get(0));
        let (room, step) = (self.room(start, Unit::Byte), self.constant(I64, STEP_ELEMENTS as i64));
        let (room, test) = (self.ins().umin(room, step), self.unsigned(I64, test));
        let helper = if scan == block::Scan::Until {
            bulk_helper::<Scan<true>>()
        } else {
            bulk_helper::<Scan<false>>()
        };
        let verdict = self.call_helper(helper, [start, test, room]);
        let passed = self.ins().ushr_imm_u(verdict, 1);
        let is_long = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, passed, room);
        self.retreat_if(is_long);
        let met_zero = self.ins().band_imm_u(verdict, 1);
        let (met_zero, bytes) = (self.unsigned(I8, met_zero), self.unsigned(I16, passed));
        self.put(CARRY, Recipe::Value(met_zero));
        self.bump(1, 1, bytes);
        self.charge(passed);
        self.at.rp = fields.rp;
    }
}
