//! Seeded random words, instructions and processor states.

use taltc_asm::isa::{Instruction, Spec, TABLE};
use taltc_emu::{BareProcessor, RegisterValues, Space};

/// Marsaglia's xorshift generator.
pub struct Random(pub u64);

impl Random {
    pub fn word(&mut self) -> u16 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 24) as u16
    }

    pub fn below(&mut self, limit: usize) -> usize {
        usize::from(self.word()) % limit
    }

    /// Favours small numbers, labels, and the edges of pages and spaces.
    pub fn value(&mut self) -> u16 {
        let near = self.word() % 8;
        match self.below(8) {
            0..3 => near,
            3 => (self.word() << 10).wrapping_add(near).wrapping_sub(4),
            4 => (self.word() << 15).wrapping_add(near).wrapping_sub(4),
            _ => self.word(),
        }
    }

    /// Any operation, each as likely as another, with any operand.
    pub fn instruction(&mut self) -> u16 {
        let spec = &TABLE[self.below(TABLE.len())];
        self.instance_of(spec)
    }

    pub fn instance_of(&mut self, spec: &Spec) -> u16 {
        let (operands, indexes) = (spec.format.operands(), spec.format.indexes());
        let instruction = Instruction {
            op: spec.op,
            indirect: spec.format.allows_indirection() && self.below(2) == 0,
            index: indexes.start() + self.below(indexes.len()) as u8,
            operand: operands.start() + self.below(operands.len()) as i16,
        };
        instruction.encode().expect("the fields are in range")
    }

    pub fn registers(&mut self, env_bits: u16) -> RegisterValues {
        RegisterValues {
            r: std::array::from_fn(|_| self.value()),
            p: self.word(),
            env: self.word() & env_bits,
            l: self.value(),
            s: self.value(),
            mask: 0,
        }
    }

    /// Each code space has ordinary and privileged entries, but no callable one.
    pub fn processor(&mut self) -> BareProcessor {
        let mut cpu = BareProcessor::new();
        for space in [Space::UserData, Space::SystemData] {
            cpu.write(space, 0, &(0..=u16::MAX).map(|_| self.value()).collect::<Vec<_>>());
        }
        for space in [Space::UserCode, Space::SystemCode] {
            cpu.write(space, 0, &(0..=u16::MAX).map(|_| self.instruction()).collect::<Vec<_>>());
            cpu.write(space, 0, &[4, 4]);
        }
        cpu
    }
}
