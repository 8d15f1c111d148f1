//! Moves, comparisons and scans of many words or bytes.
//!
//! Each execution does one *step*: at most [`STEP_ELEMENTS`] elements. It leaves its progress in
//! the registers and, if there is more to do, P on the instruction, so that an interrupt or a page
//! fault can come between steps. The steps of the common instructions stay within one page of each
//! operand, and so work on physical addresses.

use std::cmp::Ordering;

use super::datapath::{Break, Datapath, Outcome};
use super::operands::{Place, byte_in_half_of};
use super::registers::Segment;
use super::timing::BLOCK_ELEMENT;
use crate::layout::PAGE_WORDS;
use crate::memory::{Access, Memory};

pub const STEP_ELEMENTS: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Word,
    Byte,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Up = 1,
    Down = -1,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    While,
    Until,
}

/// How an instruction's registers hold an address.
#[derive(Clone, Copy)]
pub enum Addressing {
    /// One register: a word address in the current data.
    Data = 1,
    /// Two registers.
    Extended = 2,
}

/// The operand of a block instruction.
#[derive(Clone, Copy)]
pub struct Fields {
    pub direction: Direction,
    pub source: Segment,
    pub destination: Segment,
    pub rp: usize,
}

impl From<u16> for Fields {
    fn from(operand: u16) -> Fields {
        let operand = usize::from(operand);
        Fields {
            direction: if operand & 0o100 == 0 { Direction::Up } else { Direction::Down },
            source: Segment::ALL[operand >> 4 & 3],
            destination: Segment::ALL[operand >> 3 & 1],
            rp: operand & 7,
        }
    }
}

/// Consecutive elements in one physical page.
#[derive(Clone, Copy)]
struct Run {
    unit: Unit,
    direction: Direction,
    /// A physical word or byte address.
    start: usize,
    /// How many elements this step may handle.
    room: usize,
}

impl Run {
    fn address(self, element: usize) -> usize {
        self.start.wrapping_add_signed(element as isize * self.direction as isize)
    }

    fn get(self, memory: &Memory, element: usize) -> u16 {
        match self.unit {
            Unit::Word => memory.words[self.address(element)],
            Unit::Byte => memory.byte(self.address(element)).into(),
        }
    }

    fn set(self, memory: &mut Memory, element: usize, value: u16) {
        match self.unit {
            Unit::Word => memory.words[self.address(element)] = value,
            Unit::Byte => memory.set_byte(self.address(element), value as u8),
        }
    }

    /// The lowest address among the first `count` elements.
    fn lowest(self, count: usize) -> usize {
        self.start.min(self.address(count - 1))
    }
}

/// Copies as if one element at a time, and gives the number copied.
fn copy(memory: &mut Memory, from: Run, to: Run, wanted: u16) -> usize {
    let count = from.room.min(to.room).min(wanted.into());
    let rereads_its_output = (1..count as isize)
        .contains(&((to.start as isize - from.start as isize) * from.direction as isize));
    let (source, destination) = (from.lowest(count), to.lowest(count));
    if rereads_its_output {
        for element in 0..count {
            let value = from.get(memory, element);
            to.set(memory, element, value);
        }
    } else if from.unit == Unit::Word {
        memory.words.copy_within(source..source + count, destination);
    } else {
        let buffer = &mut [0; STEP_ELEMENTS][..count];
        memory.read_bytes(source, buffer);
        memory.write_bytes(destination, buffer);
    }
    count
}

/// Gives the number of equal elements, and how the pair that ended them compares.
fn compare(memory: &Memory, left: Run, right: Run, wanted: u16) -> (usize, Ordering) {
    let count = left.room.min(right.room).min(wanted.into());
    (0..count)
        .map(|element| (element, left.get(memory, element).cmp(&right.get(memory, element))))
        .find(|(_, ordering)| ordering.is_ne())
        .unwrap_or((count, Ordering::Equal))
}

impl Datapath<'_> {
    fn run(&self, place: Place, unit: Unit, direction: Direction, access: Access) -> Outcome<Run> {
        let Place { space, address, .. } = place;
        let memory = &self.cpu.memory;
        let (start, page_elements) = match unit {
            Unit::Word => (memory.locate(space, address as u16, access)?, PAGE_WORDS),
            Unit::Byte => (memory.locate_byte(space, address, access)?, 2 * PAGE_WORDS),
        };
        let in_page = match direction {
            Direction::Up => page_elements - start % page_elements,
            Direction::Down => start % page_elements + 1,
        };
        // In a page with damage each element must be checked.
        let room =
            if memory.is_guarded(start / page_elements) { 1 } else { in_page.min(STEP_ELEMENTS) };
        Ok(Run { unit, direction, start, room })
    }

    /// The elements that B addresses.
    fn source(&self, unit: Unit, fields: Fields) -> Outcome<Run> {
        let address = match (unit, fields.source) {
            (Unit::Byte, Segment::Code) => byte_in_half_of(self.p, self.get(1)),
            _ => self.get(1).into(),
        };
        let place = Place { address, ..self.via_a(fields.source) };
        self.run(place, unit, fields.direction, Access::Read)
    }

    /// The elements that C addresses.
    fn destination(&self, unit: Unit, fields: Fields, access: Access) -> Outcome<Run> {
        let place = Place { address: self.get(2).into(), ..self.via_a(fields.destination) };
        self.run(place, unit, fields.direction, access)
    }

    /// The bytes at the extended address whose low word is `depth` below the top.
    fn extended_run(&self, depth: usize, direction: Direction, access: Access) -> Outcome<Run> {
        let place = self.extended(self.value::<2>(depth) as u32, access)?;
        self.run(place, Unit::Byte, direction, access)
    }

    /// Adds to the value of `N` words whose low word is `depth` below the top.
    fn bump<const N: usize>(&mut self, depth: usize, amount: i64) {
        self.set_value::<N>(depth, self.value::<N>(depth) + amount);
    }

    /// Accounts for `done` elements in the count in A, and the two addresses of `N` words under it.
    fn advance<const N: usize>(&mut self, direction: Direction, done: usize) {
        self.bump::<1>(0, -(done as i64));
        self.bump::<N>(1, done as i64 * direction as i64);
        self.bump::<N>(1 + N, done as i64 * direction as i64);
        self.cpu.time += done as u64 * BLOCK_ELEMENT;
    }

    fn continue_unless_counted_out(&self) -> Outcome {
        if self.get(0) == 0 { Ok(()) } else { Err(Break::Unfinished) }
    }

    /// MOVW and MOVB
    pub fn move_block(&mut self, unit: Unit, fields: Fields) -> Outcome {
        if let wanted @ 1.. = self.get(0) {
            let from = self.source(unit, fields)?;
            let to = self.destination(unit, fields, Access::Write)?;
            let done = copy(&mut self.cpu.memory, from, to, wanted);
            self.advance::<1>(fields.direction, done);
            self.continue_unless_counted_out()?;
        }
        self.rp = fields.rp;
        Ok(())
    }

    /// MVBX, MBXR and MBXX, which also folds each byte into the register at depth `checksum`.
    pub fn move_extended(&mut self, direction: Direction, checksum: Option<usize>) -> Outcome {
        if let wanted @ 1.. = self.get(0) {
            let from = self.extended_run(1, direction, Access::Read)?;
            let to = self.extended_run(3, direction, Access::Write)?;
            let done = copy(&mut self.cpu.memory, from, to, wanted);
            if let Some(depth) = checksum {
                let moved = (0..done).map(|element| to.get(&self.cpu.memory, element));
                self.set(depth, moved.fold(self.get(depth), |sum, byte| sum ^ byte));
            }
            self.advance::<2>(direction, done);
            self.continue_unless_counted_out()?;
        }
        self.discard(5);
        Ok(())
    }

    /// COMW and COMB
    pub fn compare_block(&mut self, unit: Unit, fields: Fields) -> Outcome {
        self.cpu.registers.cc = match self.get(0) {
            0 => Ordering::Equal,
            _ => {
                let right = self.source(unit, fields)?;
                self.compare_step::<1>(self.destination(unit, fields, Access::Read)?, right)?
            }
        } as i64;
        self.rp = fields.rp;
        Ok(())
    }

    /// CMBX
    pub fn compare_extended(&mut self) -> Outcome {
        self.cpu.registers.cc = match self.get(0) {
            0 => Ordering::Equal,
            _ => {
                let right = self.extended_run(1, Direction::Up, Access::Read)?;
                self.compare_step::<2>(self.extended_run(3, Direction::Up, Access::Read)?, right)?
            }
        } as i64;
        self.discard(5);
        Ok(())
    }

    fn compare_step<const N: usize>(&mut self, left: Run, right: Run) -> Outcome<Ordering> {
        let (done, ordering) = compare(&self.cpu.memory, left, right, self.get(0));
        self.advance::<N>(left.direction, done);
        if ordering.is_eq() {
            self.continue_unless_counted_out()?;
        }
        Ok(ordering)
    }

    /// SBW and SBU
    pub fn scan(&mut self, scan: Scan, fields: Fields) -> Outcome {
        let run = self.source(Unit::Byte, fields)?;
        let test = self.get(0) & 0xff;
        let stop = (0..run.room)
            .map(|element| (element, run.get(&self.cpu.memory, element)))
            .find(|&(_, byte)| byte == 0 || (byte == test) == (scan == Scan::Until));
        let done = stop.map_or(run.room, |(element, _)| element);
        self.bump::<1>(1, done as i64 * fields.direction as i64);
        self.cpu.time += done as u64 * BLOCK_ELEMENT;
        let (_, byte) = stop.ok_or(Break::Unfinished)?;
        self.cpu.registers.carry = byte == 0;
        self.rp = fields.rp;
        Ok(())
    }

    /// The word `offset` words from the address whose last register is `depth` below the top.
    fn word_at(
        &mut self,
        addressing: Addressing,
        depth: usize,
        offset: i64,
        access: Access,
    ) -> Outcome<&mut u16> {
        let (space, address) = match addressing {
            Addressing::Data => {
                (self.space(Segment::Data), (self.value::<1>(depth) + offset) as u16)
            }
            Addressing::Extended => {
                let byte = self.extended((self.value::<2>(depth) + 2 * offset) as u32, access)?;
                (byte.space, byte.word().address as u16)
            }
        };
        let physical = self.cpu.memory.locate(space, address, access)?;
        Ok(&mut self.cpu.memory.words[physical])
    }

    fn next_word(&mut self, addressing: Addressing, depth: usize) {
        match addressing {
            Addressing::Data => self.bump::<1>(depth, 1),
            Addressing::Extended => self.bump::<2>(depth, 2),
        }
    }

    /// Does a step of `element`, counting down the register at depth `count`, until that is 0 or
    /// `element` declines.
    fn each_word(&mut self, count: usize, element: impl Fn(&mut Self) -> Outcome<bool>) -> Outcome {
        for _ in 0..STEP_ELEMENTS {
            if self.get(count) == 0 || !element(self)? {
                return Ok(());
            }
            self.bump::<1>(count, -1);
            self.cpu.time += BLOCK_ELEMENT;
        }
        Err(Break::Unfinished)
    }

    /// MNGG and MNDX
    pub fn move_until_duplicate(&mut self, addressing: Addressing) -> Outcome {
        let (source, destination) = (2, 2 + addressing as usize);
        self.each_word(1, |path| {
            let word = *path.word_at(addressing, source, 0, Access::Read)?;
            if word == path.get(0) {
                return Ok(false);
            }
            *path.word_at(addressing, destination, 0, Access::Write)? = word;
            path.set(0, word);
            path.next_word(addressing, source);
            path.next_word(addressing, destination);
            Ok(true)
        })?;
        self.discard(1);
        self.cpu.registers.cc = self.value::<1>(0);
        Ok(())
    }

    /// CDG and CDX
    pub fn count_duplicates(&mut self, addressing: Addressing) -> Outcome {
        self.each_word(1, |path| {
            let previous = *path.word_at(addressing, 2, -1, Access::Read)?;
            if *path.word_at(addressing, 2, 0, Access::Read)? != previous {
                return Ok(false);
            }
            path.bump::<1>(0, 1);
            path.next_word(addressing, 2);
            Ok(true)
        })
    }

    /// XSMG and XSMX
    pub fn checksum(&mut self, addressing: Addressing) -> Outcome {
        let sum = 1 + addressing as usize;
        // Every packet between processors is summed, so that case is done at once.
        if let (Addressing::Data, count @ 1..=15) = (addressing, usize::from(self.get(0))) {
            let words = &mut [0; 15][..count];
            if self.cpu.memory.read_into(self.space(Segment::Data), self.get(1), words).is_ok() {
                self.set(sum, words.iter().fold(self.get(sum), |sum, word| sum ^ word));
                self.bump::<1>(0, -(count as i64));
                self.bump::<1>(1, count as i64);
                self.cpu.time += count as u64 * BLOCK_ELEMENT;
            }
        }
        self.each_word(0, |path| {
            let word = *path.word_at(addressing, 1, 0, Access::Read)?;
            path.set(sum, path.get(sum) ^ word);
            path.next_word(addressing, 1);
            Ok(true)
        })?;
        self.discard(sum);
        Ok(())
    }
}
