//! Addressing, loads and stores.
//!
//! Invariant: every [`Spot`] is made from a physical address that has been compared with the size of memory.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};

use super::cells::{CONDITION, Recipe};
use super::survey::{Span, Window};
use super::{Stack, Translator};
use crate::layout::{PAGE_WORDS, env};
use crate::memory::{self, Access, PHYSICAL_WORDS, Space};
use crate::processor::Processor;
use crate::processor::decode::Decoded;
use crate::processor::operands::OFFSET_BITS;
use crate::processor::registers::{L, Registers, S, Segment};

pub const PLAIN: MemFlagsData = MemFlagsData::trusted();
/// For what does not change while translated code runs, and can be read anywhere.
pub const FIXED: MemFlagsData = PLAIN.with_readonly().with_can_move();

/// For two words at once.
pub const PAIR: MemFlagsData = MemFlagsData::new().with_notrap();

pub const WORDS: i32 = offset_of!(Processor, memory.words) as i32;
pub const PAGE_SHIFT: i64 = PAGE_WORDS.ilog2() as i64;
const LAST_IN_PAGE: i64 = PAGE_WORDS as i64 - 1;

/// A space, which may not be known until the code runs.
#[derive(Clone, Copy)]
pub enum Whose {
    Known(Space),
    /// As a number of 64 bits, which is always one of the four.
    Held(Value),
}

/// Where a word is, as the guest sees it.
#[derive(Clone, Copy)]
pub enum Address {
    Window(Window, i32),
    /// Of sixteen bits.
    Mapped(Whose, Value),
}

/// The same for a byte. The address has 64 bits, of which only the low 17 are ever set.
#[derive(Clone, Copy)]
pub struct ByteAddress(pub Whose, pub Value);

/// Where a word is in the host.
#[derive(Clone, Copy)]
pub struct Spot {
    pub base: Value,
    pub offset: i32,
    /// How many words it is above L, if it is in the same window as the locals.
    pub in_frame: Option<i32>,
}

impl Translator<'_> {
    pub fn space(&self, segment: Segment) -> Space {
        Registers::spaces_in(self.procedure.mode)[segment as usize]
    }

    pub fn is_privileged(&self) -> bool {
        self.procedure.mode & env::PRIVILEGED != 0
    }

    /// Takes an address of 64 bits that is within a space. Gives the index of the word in memory, or of the
    /// host's byte, and whether that is no good.
    fn through_map(
        &mut self,
        space: Whose,
        address: Value,
        is_byte: bool,
        access: Access,
    ) -> (Value, Value) {
        let page = self.ins().ushr_imm_u(address, PAGE_SHIFT + i64::from(is_byte));
        let (selector, first) = match space {
            Whose::Known(space) => (page, space as usize),
            Whose::Held(first) => (self.ins().iadd(first, page), 0),
        };
        let (scaled, cpu) = (self.ins().ishl_imm_u(selector, 2), self.cpu);
        let entry = self.ins().iadd(cpu, scaled);
        let offset =
            offset_of!(Processor, memory) + memory::translation_offset(is_byte, access, first);
        // At this width the host can load and combine in one instruction.
        let address = self.unsigned(I32, address);
        let translation = self.ins().load(I32, PLAIN.with_readonly(), entry, offset as i32);
        let physical = self.ins().bxor(address, translation);
        let size = (PHYSICAL_WORDS as i64) << i64::from(is_byte);
        let is_closed = self.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, physical, size);
        (self.unsigned(I64, physical), is_closed)
    }

    /// The same for a word.
    pub fn translated(&mut self, space: Whose, address: Value, access: Access) -> (Value, Value) {
        self.through_map(space, address, false, access)
    }

    /// The physical address of some words, or unless they lie together in open pages, a jump to `otherwise`.
    fn physical(
        &mut self,
        space: Whose,
        address: Value,
        count: i64,
        access: Access,
        otherwise: Block,
    ) -> Value {
        let address = self.unsigned(I64, address);
        let (physical, is_closed) = self.translated(space, address, access);
        self.leave_if(is_closed, otherwise, &[]);
        if count > 1 {
            let in_page = self.ins().band_imm_u(address, LAST_IN_PAGE);
            let crosses =
                self.ins().icmp_imm_s(IntCC::SignedGreaterThan, in_page, PAGE_WORDS as i64 - count);
            let (across, onward) = (self.cold_block(), self.builder.create_block());
            self.ins().brif(crosses, across, &[], onward, &[]);
            self.builder.switch_to_block(across);
            let last = self.ins().iadd_imm_u(address, count - 1);
            let last = self.ins().band_imm_u(last, 0xffff);
            let (last, is_closed) = self.translated(space, last, access);
            self.leave_if(is_closed, otherwise, &[]);
            let distance = self.ins().isub(last, physical);
            // A run of more than a page could have a third in its middle, and so matches nothing.
            let expected = if count <= PAGE_WORDS as i64 { count - 1 } else { i64::MAX };
            let is_apart = self.ins().icmp_imm_s(IntCC::NotEqual, distance, expected);
            self.ins().brif(is_apart, otherwise, &[], onward, &[]);
            self.builder.switch_to_block(onward);
        }
        physical
    }

    pub fn spot_at(&mut self, physical: Value) -> Spot {
        let (bytes, words) = (self.ins().ishl_imm_u(physical, 1), self.words);
        Spot { base: self.ins().iadd(words, bytes), offset: 0, in_frame: None }
    }

    /// Finds each window, and checks that the stack cannot overflow.
    pub fn open_windows(&mut self, refusal: Block) {
        let spans = self.plan.windows;
        for window in [Window::Locals, Window::Top, Window::Globals, Window::System] {
            let span = spans[window as usize];
            let Some(Span { first, last, is_written }) = span else { continue };
            let (segment, start) = match window {
                Window::Top if span == spans[Window::Locals as usize] => {
                    self.windows[window as usize] = self.windows[Window::Locals as usize];
                    continue;
                }
                Window::Locals | Window::Top => (Segment::Data, self.l_plus(first as u16)),
                Window::Globals => (Segment::Data, self.constant(I16, first.into())),
                Window::System => (Segment::System, self.constant(I16, first.into())),
            };
            let is_in_first_page = matches!(window, Window::Globals | Window::System)
                && first >= 0
                && i64::from(last) <= LAST_IN_PAGE;
            let count = if is_in_first_page { 1 } else { i64::from(last - first + 1) };
            let access = if is_written { Access::Write } else { Access::Read };
            let physical =
                self.physical(Whose::Known(self.space(segment)), start, count, access, refusal);
            self.windows[window as usize] = self.spot_at(physical).base;
        }
        if let Some(Span { first, last, .. }) = self.plan.depths {
            let lowest = self.l_plus(first as u16);
            let lowest = self.unsigned(I64, lowest);
            let room = i64::from(i16::MAX) - i64::from(last - first);
            let overflows = self.ins().icmp_imm_s(IntCC::SignedGreaterThan, lowest, room);
            self.leave_if(overflows, refusal, &[]);
        }
    }

    /// Retreats unless some words lie together in open pages.
    pub fn locate(&mut self, address: Address, count: usize, access: Access) -> Spot {
        match address {
            Address::Window(window, first) => {
                let span = Span {
                    first,
                    last: first + count as i32 - 1,
                    is_written: access != Access::Read,
                };
                let planned = self.plan.windows[window as usize];
                span.include(&mut self.survey.windows[window as usize]);
                // The first pass has no plan, and its code is never run.
                let is_planned = planned.is_some_and(|it| span.include(&mut Some(it)) == it);
                assert!(is_planned || !self.plan.is_concluded, "the passes differ");
                let (base, locals) =
                    (self.windows[window as usize], self.windows[Window::Locals as usize]);
                let in_frame = (window == Window::Locals
                    || window == Window::Top && base == locals)
                    .then_some(first);
                Spot { base, offset: 2 * (first - planned.unwrap_or(span).first), in_frame }
            }
            Address::Mapped(space, address) => {
                let retreat = self.retreat_block();
                let physical = self.physical(space, address, count as i64, access, retreat);
                self.spot_at(physical)
            }
        }
    }

    fn host_byte(&mut self, ByteAddress(space, address): ByteAddress, access: Access) -> Value {
        let (index, is_closed) = self.through_map(space, address, true, access);
        self.retreat_if(is_closed);
        index
    }

    /// The physical address of a byte, as the guest counts them.
    pub fn locate_byte(&mut self, address: ByteAddress, access: Access) -> Value {
        let index = self.host_byte(address, access);
        self.ins().bxor_imm_u(index, 1)
    }

    fn byte_spot(&mut self, address: ByteAddress, access: Access) -> Value {
        let (index, words) = (self.host_byte(address, access), self.words);
        self.ins().iadd(words, index)
    }

    pub fn fetch(&mut self, spot: Spot, word: usize) -> Value {
        match self.counter_at(spot, word) {
            Some(cell) => self.cell(cell),
            None => self.ins().load(I16, PLAIN, spot.base, spot.offset + 2 * word as i32),
        }
    }

    pub fn deposit(&mut self, spot: Spot, word: usize, value: Value) {
        let offset = spot.offset + 2 * word as i32;
        self.ins().store(PLAIN, value, spot.base, offset);
        self.at.retreat = None;
        match self.counter_at(spot, word) {
            Some(cell) => self.put(cell, Recipe::Value(value)),
            None if spot.in_frame.is_none() => self.check_counters(spot.base, offset),
            None => {}
        }
    }

    pub fn read(&mut self, address: Address) -> Value {
        let spot = self.locate(address, 1, Access::Read);
        self.fetch(spot, 0)
    }

    pub fn mapped(&self, segment: Segment, address: Value) -> Address {
        Address::Mapped(Whose::Known(self.space(segment)), address)
    }

    pub fn fixed(&mut self, space: Space, address: u16) -> Address {
        Address::Mapped(Whose::Known(space), self.constant(I16, address.into()))
    }

    /// L, S or zero, plus a displacement.
    pub fn sum_with(&mut self, base: usize, displacement: u16) -> Value {
        match (base, self.at.stack) {
            (L, _) => self.l_plus(displacement),
            (S, Stack::Depth(depth)) => self.l_plus(depth.wrapping_add(displacement)),
            (S, Stack::Held(s)) => self.ins().iadd_imm_u(s, i64::from(displacement)),
            _ => self.constant(I16, displacement.into()),
        }
    }

    /// The word at that address.
    pub fn relative(&mut self, segment: Segment, base: usize, displacement: u16) -> Address {
        let Stack::Depth(depth) = self.at.stack else {
            let address = self.sum_with(base, displacement);
            return self.mapped(segment, address);
        };
        let (window, offset) = match base {
            L => (Window::Locals, displacement),
            S => (Window::Top, depth.wrapping_add(displacement)),
            _ if self.space(segment) == self.space(Segment::Data) => {
                (Window::Globals, displacement)
            }
            _ => (Window::System, displacement),
        };
        Address::Window(window, (offset as i16).into())
    }

    /// Moves S, and retreats if that would trap.
    pub fn move_stack(&mut self, words: u16) {
        self.at.stack = match self.at.stack {
            Stack::Depth(depth) => {
                let first = (depth.wrapping_add(words) as i16).into();
                Span { first, last: first, is_written: false }.include(&mut self.survey.depths);
                Stack::Depth(first as u16)
            }
            Stack::Held(_) => {
                let s = self.sum_with(S, words);
                let overflows = self.ins().icmp_imm_s(IntCC::SignedLessThan, s, 0);
                self.retreat_if(overflows);
                Stack::Held(s)
            }
        };
    }

    /// Adds an instruction's index, times `scale`.
    pub fn indexed(&mut self, it: &Decoded, address: Value, scale: usize) -> Value {
        if !it.is_indexed() {
            return address;
        }
        let index = self.cell(it.index());
        let index =
            if scale == 1 { index } else { self.ins().ishl_imm_u(index, i64::from(scale.ilog2())) };
        self.ins().iadd(address, index)
    }

    /// A memory reference's address before its index. A direct one is doubled for a byte.
    pub fn unindexed(&mut self, it: &Decoded, is_byte: bool) -> Value {
        if it.is_indirect() {
            let pointer = self.relative(it.segment(), it.base(), it.operand);
            return self.read(pointer);
        }
        let direct = self.sum_with(it.base(), it.operand);
        if is_byte { self.ins().iadd(direct, direct) } else { direct }
    }

    /// The operand of a memory reference whose index counts elements of `scale` words, or if that is 0, is not one.
    pub fn addressed(&mut self, it: &Decoded, scale: usize) -> Address {
        let is_indexed = it.is_indexed() && scale != 0;
        if !it.is_indirect() && !is_indexed {
            return self.relative(it.segment(), it.base(), it.operand);
        }
        let address = self.unindexed(it, false);
        let address = if is_indexed { self.indexed(it, address, scale) } else { address };
        self.mapped(it.segment(), address)
    }

    pub fn byte_in(&mut self, segment: Segment, address: Value) -> ByteAddress {
        ByteAddress(Whose::Known(self.space(segment)), self.unsigned(I64, address))
    }

    pub fn addressed_byte(&mut self, it: &Decoded) -> ByteAddress {
        let address = self.unindexed(it, true);
        let address = self.indexed(it, address, 1);
        self.byte_in(it.segment(), address)
    }

    /// A byte of the code space, in the same half as a word.
    pub fn code_byte(&mut self, word: u16, byte: Value) -> ByteAddress {
        let ByteAddress(space, address) = self.byte_in(Segment::Code, byte);
        ByteAddress(space, self.ins().bor_imm_u(address, i64::from(word >> 15) << 16))
    }

    /// A word of a code space. Those of this page cannot change, and it is open.
    pub fn code_word(&mut self, address: u16) -> Value {
        match self.procedure.read(address) {
            Some(word) => self.constant(I16, word.into()),
            None => {
                let address = self.fixed(self.space(Segment::Code), address);
                self.read(address)
            }
        }
    }

    /// Retreats if an extended address reaches nothing.
    pub fn extended(&mut self, address: Value, access: Access) -> ByteAddress {
        let segment = self.ins().ushr_imm_u(address, i64::from(OFFSET_BITS));
        let segments = if access == Access::Read { 4 } else { 1 + i64::from(self.is_privileged()) };
        let is_beyond = self.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, segment, segments);
        self.retreat_if(is_beyond);
        if access == Access::Read && !self.is_privileged() {
            let is_barred = self.ins().icmp_imm_u(IntCC::Equal, segment, Segment::System as i64);
            self.retreat_if(is_barred);
        }
        let spaces =
            u32::from_le_bytes(Registers::spaces_in(self.procedure.mode).map(|it| it as u8));
        let (spaces, shift) =
            (self.constant(I32, spaces.into()), self.ins().ishl_imm_u(segment, 3));
        let space = self.ins().ushr(spaces, shift);
        let space = self.unsigned(I8, space);
        let offset = self.ins().band_imm_u(address, (1 << OFFSET_BITS) - 1);
        ByteAddress(Whose::Held(self.unsigned(I64, space)), self.unsigned(I64, offset))
    }

    pub fn word_of(&mut self, ByteAddress(space, address): ByteAddress) -> Address {
        let word = self.ins().ushr_imm_u(address, 1);
        Address::Mapped(space, self.unsigned(I16, word))
    }

    /// Pops an extended address.
    pub fn via_ba(&mut self, access: Access) -> ByteAddress {
        let address = self.pop(2);
        self.extended(address, access)
    }

    /// Pops a number of elements of `size` bytes, and adds that to an extended pointer in memory.
    pub fn via_pointer(&mut self, it: &Decoded, size: i64, access: Access) -> ByteAddress {
        let pointer = self.relative(Segment::Data, it.base(), it.operand);
        let spot = self.locate(pointer, 2, Access::Read);
        let [high, low] = [0, 1].map(|word| {
            let word = self.fetch(spot, word);
            self.unsigned(I32, word)
        });
        let (high, index) = (self.ins().ishl_imm_u(high, 16), self.pop(1));
        let (pointer, index) = (self.ins().bor(high, low), self.signed(I32, index));
        let bytes = self.ins().imul_imm_u(index, size);
        let address = self.ins().iadd(pointer, bytes);
        self.extended(address, access)
    }

    pub fn load(&mut self, address: Address, words: usize) {
        let spot = self.locate(address, words, Access::Read);
        for word in 0..words {
            let value = self.fetch(spot, word);
            self.push(value);
        }
        let value = self.value(words, 0);
        self.put(CONDITION, Recipe::Sign(value));
    }

    pub fn store(&mut self, address: Address, words: usize) {
        let spot = self.locate(address, words, Access::Write);
        for word in 0..words {
            let value = self.get(words - 1 - word);
            self.deposit(spot, word, value);
        }
        self.discard(words);
    }

    pub fn load_byte(&mut self, address: ByteAddress) {
        let spot = self.byte_spot(address, Access::Read);
        let byte = self.ins().uload8(I16, PLAIN, spot, 0);
        self.push(byte);
        self.put(CONDITION, Recipe::Class(byte));
    }

    pub fn store_byte(&mut self, address: ByteAddress) {
        let (spot, word) = (self.byte_spot(address, Access::Write), self.pop(1));
        let byte = self.unsigned(I8, word);
        self.ins().store(PLAIN, byte, spot, 0);
        self.at.retreat = None;
        self.check_counters(spot, 0);
    }

    /// Replaces a word by `operation` of it, which also gives the condition code.
    pub fn modify(&mut self, address: Address, operation: impl FnOnce(&mut Self, Value) -> Value) {
        let spot = self.locate(address, 1, Access::Modify);
        let old = self.fetch(spot, 0);
        let new = operation(self, old);
        self.deposit(spot, 0, new);
        self.put(CONDITION, Recipe::Sign(new));
    }

    /// PUSH
    pub fn push_registers(&mut self, operand: u16) {
        let (last, count) = (usize::from(operand >> 3), usize::from(operand % 8 + 1));
        let first = self.relative(Segment::Data, S, 1);
        let spot = self.locate(first, count, Access::Write);
        self.move_stack(count as u16);
        for word in 0..count {
            let value = self.cell((last + 9 - count + word) % 8);
            self.deposit(spot, word, value);
        }
        self.at.rp = usize::from(operand >> 6);
    }

    /// POP
    pub fn pop_registers(&mut self, operand: u16) {
        let (last, count) = (usize::from(operand >> 3), usize::from(operand % 8 + 1));
        let first = self.relative(Segment::Data, S, 1_u16.wrapping_sub(count as u16));
        let spot = self.locate(first, count, Access::Read);
        for word in 0..count {
            let value = self.fetch(spot, word);
            self.put((last + 9 - count + word) % 8, Recipe::Value(value));
        }
        self.move_stack((count as u16).wrapping_neg());
        self.at.rp = usize::from(operand >> 6);
    }
}
