//! SplitMix64, so that a seed means the same program on every host and with any dependencies.

use std::ops::RangeInclusive;

use crate::tree::Type;

/// Few, so that scans and comparisons often find a match.
pub const CHARACTERS: [i64; 6] = [b'a' as i64, b'a' as i64, b'Z' as i64, b'7' as i64, 1, 0xE9];

pub struct Random(pub u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn within(&mut self, range: RangeInclusive<i64>) -> i64 {
        range.start() + (self.next() % (range.end() - range.start() + 1) as u64) as i64
    }

    pub fn percent(&mut self, chance: i64) -> bool {
        self.within(1..=100) <= chance
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.next() as usize % choices.len()].clone()
    }

    pub fn among<T: Clone>(&mut self, choices: impl Iterator<Item = T>) -> Option<T> {
        let choices: Vec<_> = choices.collect();
        (!choices.is_empty()).then(|| self.pick(&choices))
    }

    pub fn scale(&mut self) -> i64 {
        self.pick(&[0, 0, 0, 1, 2, 2, 5, -1])
    }

    /// A type that an expression can have.
    pub fn value_type(&mut self) -> Type {
        let fixed = Type::Fixed(self.scale());
        self.pick(&[Type::Int, Type::Int, Type::Int, Type::Long, Type::Long, fixed])
    }

    /// Favours small numbers, and those beside a power of two, where instruction forms change.
    pub fn number(&mut self, ty: Type) -> i64 {
        if ty == Type::String {
            return if self.percent(25) { 0 } else { self.pick(&CHARACTERS) };
        }
        // A FIXED keeps some room to be scaled up.
        let bits = ty.bits().min(44);
        let number = match self.within(0..=9) {
            0..=3 => self.within(-2..=9),
            4 | 5 => self.within(-300..=300),
            6 => self.pick(&[1, -1]) * (1 << self.within(0..=bits - 1)) + self.within(-1..=1),
            7 => self.pick(&[255, 256, -256, -257, 0x3F00, 1 << (bits - 1), (1 << (bits - 1)) - 1]),
            _ => self.next() as i64,
        };
        number << (64 - bits) >> (64 - bits)
    }
}
