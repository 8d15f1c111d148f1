//! A processor in the middle of executing, and the register stack operations that instructions are
//! written in.
//!
//! While an instruction runs, P and RP are those of the [`Datapath`] and not of the processor. A
//! handler inlines every method that it calls, so there they live in host registers.
//!
//! A value of `N` words is passed as an `i64` with its sign extended, so one routine serves words,
//! doublewords and quadwords.

use super::Processor;
use super::decode::Decoded;
use super::registers::Segment;
use crate::memory::{Miss, Space};

/// Why an instruction did not simply lead to another.
///
/// Invariant: unless [`Break::is_complete`], the instruction has changed nothing, or has left its
/// progress in the registers, so that it can be executed again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    Miss(Miss),
    /// An extended address that reaches nothing.
    BadAddress,
    Failure,
    Breakpoint,
    /// The instruction has no handler of its own.
    Uncommon,
    /// A block instruction has more to do.
    Unfinished,
    // These three involve the rest of the machine.
    Send,
    Eio,
    Iio,
    StackOverflow,
    ArithmeticOverflow,
    Idle,
    Halt,
}

impl Break {
    #[inline(always)]
    pub fn is_complete(self) -> bool {
        matches!(self, Break::StackOverflow | Break::ArithmeticOverflow | Break::Idle | Break::Halt)
    }
}

impl From<Miss> for Break {
    #[inline(always)]
    fn from(miss: Miss) -> Break {
        Break::Miss(miss)
    }
}

pub type Outcome<T = ()> = Result<T, Break>;

pub struct Datapath<'a> {
    pub cpu: &'a mut Processor,
    /// Already past the instruction.
    pub p: u16,
    pub rp: usize,
}

impl Datapath<'_> {
    pub fn set_env(&mut self, env: u16) {
        self.cpu.registers.set_env(env);
        self.rp = self.cpu.registers.rp;
    }

    #[inline(always)]
    pub fn space(&self, segment: Segment) -> Space {
        self.cpu.registers.space(segment)
    }

    #[inline(always)]
    pub fn read(&self, segment: Segment, address: u16) -> Outcome<u16> {
        Ok(self.cpu.memory.read(self.space(segment), address)?)
    }

    #[inline(always)]
    pub fn require_privilege(&self) -> Outcome {
        if self.cpu.registers.is_privileged() { Ok(()) } else { Err(Break::Failure) }
    }

    /// A place in the register file.
    #[inline(always)]
    pub fn register(&self, place: usize) -> u16 {
        self.cpu.registers.file[place]
    }

    #[inline(always)]
    pub fn set_register(&mut self, place: usize, value: u16) {
        self.cpu.registers.file[place] = value;
    }

    /// Sets a register, and the condition code from it.
    #[inline(always)]
    pub fn load_register(&mut self, place: usize, value: i64) {
        self.set_register(place, value as u16);
        self.cpu.registers.cc = value;
    }

    /// The value of an instruction's index register, or 0 if it has none.
    #[inline(always)]
    pub fn index(&self, instruction: &Decoded) -> u16 {
        if instruction.is_indexed() { self.register(instruction.index()) } else { 0 }
    }

    /// The register `depth` below the top: 0 is A, 1 is B.
    #[inline(always)]
    pub fn get(&self, depth: usize) -> u16 {
        self.register(self.rp.wrapping_sub(depth) % 8)
    }

    #[inline(always)]
    pub fn set(&mut self, depth: usize, word: u16) {
        self.set_register(self.rp.wrapping_sub(depth) % 8, word);
    }

    /// The `N` registers of which the last is `depth` below the top.
    #[inline(always)]
    pub fn words<const N: usize>(&self, depth: usize) -> [u16; N] {
        std::array::from_fn(|word| self.get(depth + N - 1 - word))
    }

    #[inline(always)]
    pub fn value<const N: usize>(&self, depth: usize) -> i64 {
        join(self.words::<N>(depth))
    }

    #[inline(always)]
    pub fn set_value<const N: usize>(&mut self, depth: usize, value: i64) {
        for word in 0..N {
            self.set(depth + word, (value >> (16 * word)) as u16);
        }
    }

    #[inline(always)]
    pub fn discard(&mut self, count: usize) {
        self.rp = self.rp.wrapping_sub(count);
    }

    #[inline(always)]
    pub fn pop<const N: usize>(&mut self) -> i64 {
        let value = self.value::<N>(0);
        self.discard(N);
        value
    }

    #[inline(always)]
    pub fn pop_word(&mut self) -> u16 {
        self.pop::<1>() as u16
    }

    /// Pops two values, and gives them in the order that they were pushed.
    #[inline(always)]
    pub fn pop_pair<const N: usize>(&mut self) -> (i64, i64) {
        let right = self.pop::<N>();
        (self.pop::<N>(), right)
    }

    /// Pushes the low `N` words of a value.
    #[inline(always)]
    pub fn push<const N: usize>(&mut self, value: i64) {
        self.rp = self.rp.wrapping_add(N);
        self.set_value::<N>(0, value);
    }

    /// Pushes the low `N` words of a value, and sets the condition code from them.
    #[inline(always)]
    pub fn push_result<const N: usize>(&mut self, value: i64) {
        self.push::<N>(value);
        self.cpu.registers.cc = wrap::<N>(value);
    }
}

/// The value of words given high word first.
#[inline(always)]
pub fn join<const N: usize>(words: [u16; N]) -> i64 {
    wrap::<N>(words.iter().fold(0, |value, &word| value << 16 | i64::from(word)))
}

pub fn split<const N: usize>(value: i64) -> [u16; N] {
    std::array::from_fn(|word| (value >> (16 * (N - 1 - word))) as u16)
}

/// The low `N` words of a value, taken as signed.
#[inline(always)]
pub fn wrap<const N: usize>(value: i64) -> i64 {
    value << (64 - 16 * N) >> (64 - 16 * N)
}

/// The low `N` words of a value, taken as unsigned.
#[inline(always)]
pub fn unsigned<const N: usize>(value: i64) -> u64 {
    (value as u64) << (64 - 16 * N) >> (64 - 16 * N)
}
