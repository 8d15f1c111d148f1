//! Addressing, loads and stores.
//!
//! An instruction first finds its operand's [`Place`] without changing anything, and pops the
//! address only when the access has succeeded. That is what lets a page fault restart it.

use super::arithmetic::add;
use super::datapath::{Break, Datapath, Outcome, join};
use super::decode::Decoded;
use super::registers::{CCE, CCG, CCL, Condition, S, Segment};
use crate::memory::{Access, Space};

/// An extended address is a segment's number above this many bits of byte offset.
pub const OFFSET_BITS: u32 = 17;

/// Where an operand is.
#[derive(Clone, Copy)]
pub struct Place {
    pub space: Space,
    /// A word address, or a byte address of up to 17 bits.
    pub address: u32,
    /// How many registers on top of the stack gave the address.
    pub registers: usize,
}

impl Place {
    /// Takes a byte's place as that of the word that holds it.
    #[inline(always)]
    pub fn word(self) -> Place {
        Place { address: self.address / 2, ..self }
    }
}

/// The condition code that classifies each byte.
pub static BYTE_CLASSES: [i8; 256] = {
    let mut classes = [CCG as i8; 256];
    let mut byte = 0_u8;
    while byte.is_ascii() {
        if byte.is_ascii_digit() {
            classes[byte as usize] = CCL as i8;
        } else if byte.is_ascii_alphabetic() {
            classes[byte as usize] = CCE as i8;
        }
        byte += 1;
    }
    classes
};

#[inline(always)]
pub fn classify(byte: u8) -> Condition {
    BYTE_CLASSES[usize::from(byte)].into()
}

impl Datapath<'_> {
    /// Follows a memory reference's mode and indirection, then adds `offset`. A direct address is
    /// multiplied by `scale`, which is 2 for a byte.
    #[inline(always)]
    pub fn reference(&self, instruction: &Decoded, scale: u16, offset: u16) -> Outcome<Place> {
        let space = self.space(instruction.segment());
        let direct = self.register(instruction.base()).wrapping_add(instruction.operand);
        let base = if instruction.is_indirect() {
            self.cpu.memory.read(space, direct)?
        } else {
            direct.wrapping_mul(scale)
        };
        Ok(Place { space, address: base.wrapping_add(offset).into(), registers: 0 })
    }

    /// The operand of a memory reference to `N` words.
    #[inline(always)]
    pub fn addressed<const N: usize>(&self, instruction: &Decoded) -> Outcome<Place> {
        self.reference(instruction, 1, self.index(instruction).wrapping_mul(N as u16))
    }

    #[inline(always)]
    pub fn addressed_byte(&self, instruction: &Decoded) -> Outcome<Place> {
        self.reference(instruction, 2, self.index(instruction))
    }

    /// The word or byte whose address is in A.
    #[inline(always)]
    pub fn via_a(&self, segment: Segment) -> Place {
        Place { space: self.space(segment), address: self.get(0).into(), registers: 1 }
    }

    #[inline(always)]
    pub fn system_via_a(&self) -> Outcome<Place> {
        self.require_privilege()?;
        Ok(self.via_a(Segment::System))
    }

    /// The operand of QLD and QST.
    pub fn indexed_quadword(&self, instruction: &Decoded) -> Place {
        let address = self.get(0).wrapping_add(self.index(instruction).wrapping_mul(4));
        Place { address: address.into(), ..self.via_a(Segment::Data) }
    }

    /// The byte at an extended address that is held in two registers.
    #[inline(always)]
    pub fn extended(&self, address: u32, access: Access) -> Outcome<Place> {
        let segment = match (Segment::ALL.get((address >> OFFSET_BITS) as usize), access) {
            (Some(Segment::System), _) if self.cpu.registers.is_privileged() => Segment::System,
            (Some(Segment::Data), _) => Segment::Data,
            (Some(&code @ (Segment::Code | Segment::UserCode)), Access::Read) => code,
            _ => return Err(Break::BadAddress),
        };
        let address = address % (1 << OFFSET_BITS);
        Ok(Place { space: self.space(segment), address, registers: 2 })
    }

    #[inline(always)]
    pub fn via_ba(&self, access: Access) -> Outcome<Place> {
        self.extended(self.value::<2>(0) as u32, access)
    }

    /// The byte that is A elements of `size` bytes past an extended pointer in memory.
    #[inline(always)]
    pub fn via_pointer(&self, instruction: &Decoded, size: i64, access: Access) -> Outcome<Place> {
        let at = self.register(instruction.base()).wrapping_add(instruction.operand);
        let pointer = join::<2>(self.cpu.memory.read_array(self.space(Segment::Data), at)?);
        let place = self.extended((pointer + self.value::<1>(0) * size) as u32, access)?;
        Ok(Place { registers: 1, ..place })
    }

    /// SCS. User code gets the number that means it from any code space.
    pub fn extend_code_address(&mut self) {
        let in_user_code = self.space(Segment::Code) == Space::UserCode;
        let segment = if in_user_code { Segment::UserCode } else { Segment::Code };
        let offset = self.pop::<2>() & ((1 << OFFSET_BITS) - 1);
        self.push::<2>((segment as i64) << OFFSET_BITS | offset);
    }

    /// The operand of LWP.
    #[inline(always)]
    pub fn code_word(&self, instruction: &Decoded) -> Outcome<Place> {
        let address = self.target(instruction)?.wrapping_add(self.index(instruction));
        Ok(Place { space: self.space(Segment::Code), address: address.into(), registers: 0 })
    }

    /// The operand of LBP, which lies in the same half of the code space as the word that it names.
    #[inline(always)]
    pub fn code_byte(&self, instruction: &Decoded) -> Outcome<Place> {
        let word = self.p.wrapping_add(instruction.operand);
        let offset = if instruction.is_indirect() { self.read(Segment::Code, word)? } else { 0 };
        let byte = word.wrapping_mul(2).wrapping_add(offset).wrapping_add(self.index(instruction));
        let address = byte_in_half_of(word, byte);
        Ok(Place { space: self.space(Segment::Code), address, registers: 0 })
    }

    #[inline(always)]
    pub fn fetch<const N: usize>(&self, place: Place) -> Outcome<i64> {
        Ok(join::<N>(self.cpu.memory.read_array(place.space, place.address as u16)?))
    }

    #[inline(always)]
    pub fn load<const N: usize>(&mut self, place: Place) -> Outcome {
        let value = self.fetch::<N>(place)?;
        self.discard(place.registers);
        self.push_result::<N>(value);
        Ok(())
    }

    #[inline(always)]
    pub fn store<const N: usize>(&mut self, place: Place) -> Outcome {
        let words = self.words::<N>(place.registers);
        self.cpu.memory.write(place.space, place.address as u16, &words)?;
        self.discard(place.registers + N);
        Ok(())
    }

    #[inline(always)]
    pub fn load_byte(&mut self, place: Place) -> Outcome {
        let memory = &self.cpu.memory;
        let byte = memory.byte(memory.locate_byte(place.space, place.address, Access::Read)?);
        self.discard(place.registers);
        self.push::<1>(byte.into());
        self.cpu.registers.cc = classify(byte);
        Ok(())
    }

    #[inline(always)]
    pub fn store_byte(&mut self, place: Place) -> Outcome {
        let at = self.cpu.memory.locate_byte(place.space, place.address, Access::Write)?;
        self.discard(place.registers);
        let byte = self.pop_word() as u8;
        self.cpu.memory.set_byte(at, byte);
        Ok(())
    }

    /// Replaces a word by `operation` of it and the `N` registers under its address.
    #[inline(always)]
    pub fn modify<const N: usize>(
        &mut self,
        place: Place,
        operation: impl Fn([u16; N], u16) -> u16,
    ) -> Outcome {
        let operands = self.words(place.registers);
        let word = self.cpu.memory.word_mut(place.space, place.address as u16)?;
        *word = operation(operands, *word);
        self.cpu.registers.cc = join([*word]);
        self.discard(place.registers + N);
        Ok(())
    }

    /// ADM
    #[inline(always)]
    pub fn add_to_memory(&mut self, place: Place) -> Outcome {
        let addend = self.value::<1>(0);
        let word = self.cpu.memory.word_mut(place.space, place.address as u16)?;
        let sum = add::<1>((*word).into(), addend);
        *word = sum.value as u16;
        self.discard(1);
        self.set_flags(sum)
    }

    /// PUSH
    #[inline(always)]
    pub fn push_registers(&mut self, operand: u16) -> Outcome {
        let (rp, last, extra) = octal_digits(operand);
        let space = self.space(Segment::Data);
        let top = self.register(S).wrapping_add(1 + extra);
        if extra > 0 {
            self.cpu.memory.locate(space, top.wrapping_sub(extra), Access::Write)?;
        }
        for below in 0..extra + 1 {
            let word = self.register(usize::from(last.wrapping_sub(below)) % 8);
            self.cpu.memory.write_word(space, top.wrapping_sub(below), word)?;
        }
        self.rp = rp.into();
        self.set_s(top)
    }

    /// POP
    #[inline(always)]
    pub fn pop_registers(&mut self, operand: u16) -> Outcome {
        let (rp, last, extra) = octal_digits(operand);
        let top = self.register(S);
        if extra > 0 {
            self.read(Segment::Data, top.wrapping_sub(extra))?;
        }
        for below in 0..extra + 1 {
            let word = self.read(Segment::Data, top.wrapping_sub(below))?;
            self.set_register(usize::from(last.wrapping_sub(below)) % 8, word);
        }
        self.rp = rp.into();
        self.set_s(top.wrapping_sub(1 + extra))
    }
}

#[inline(always)]
fn octal_digits(operand: u16) -> (u16, u16, u16) {
    (operand >> 6, operand >> 3 & 7, operand & 7)
}

/// Widens a byte address to 17 bits, so that it falls in the same half of its space as `word`.
#[inline(always)]
pub fn byte_in_half_of(word: u16, byte: u16) -> u32 {
    u32::from(word >> 15) << 16 | u32::from(byte)
}
