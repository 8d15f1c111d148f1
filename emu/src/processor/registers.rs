//! The registers, in the form that is quickest to execute with. ENV is kept in pieces, and put
//! together only when a program or an interrupt asks for it.

use crate::layout::env;
use crate::memory::Space;

/// Places in [`Registers::file`] after R[0..7]. With L, S and a zero among the registers, every
/// addressing mode is the same sum.
pub const L: usize = 8;
pub const S: usize = 9;
pub const ZERO: usize = 10;

/// The bits of ENV that [`Registers::mode`] holds.
pub const MODE: u16 = env::PRIVILEGED | env::SYSTEM_DATA | env::SYSTEM_CODE | env::TRAPS;

/// A way for an instruction to name a space. Block instructions and extended addresses number them
/// in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Segment {
    Data,
    /// System data with privilege, and the current data without.
    System,
    Code,
    UserCode,
}

impl Segment {
    pub const ALL: [Segment; 4] =
        [Segment::Data, Segment::System, Segment::Code, Segment::UserCode];
}

/// A condition code, held as any number with the right sign so that setting it is one move.
pub type Condition = i64;
pub const CCL: Condition = -1;
pub const CCE: Condition = 0;
pub const CCG: Condition = 1;

#[derive(Clone)]
pub struct Registers {
    /// Mostly unused: at this size a byte indexes it with no check.
    pub file: [u16; 256],
    pub p: u16,
    /// Only the low three bits count.
    pub rp: usize,
    pub cc: Condition,
    pub carry: bool,
    pub overflow: bool,
    pub mask: u16,
    mode: u16,
    /// What each [`Segment`] means in this mode.
    spaces: [Space; 4],
}

impl Registers {
    pub fn new(env: u16) -> Registers {
        let mut registers = Registers {
            file: [0; 256],
            p: 0,
            rp: 0,
            cc: CCG,
            carry: false,
            overflow: false,
            mask: 0,
            mode: 0,
            spaces: Space::ALL,
        };
        registers.set_env(env);
        registers
    }

    /// The register `depth` below the top: 0 is A, 1 is B.
    pub fn get(&self, depth: usize) -> u16 {
        self.file[self.rp.wrapping_sub(depth) % 8]
    }

    pub fn set(&mut self, depth: usize, value: u16) {
        self.file[self.rp.wrapping_sub(depth) % 8] = value;
    }

    #[inline(always)]
    pub fn space(&self, segment: Segment) -> Space {
        self.spaces[segment as usize]
    }

    /// The PRIV, DS, CS and T bits of ENV.
    #[inline(always)]
    pub fn mode(&self) -> u16 {
        self.mode
    }

    #[inline(always)]
    pub fn set_mode(&mut self, env: u16) {
        (self.mode, self.spaces) = (env & MODE, Registers::spaces_in(env));
    }

    /// What each [`Segment`] means in a mode.
    #[inline(always)]
    pub fn spaces_in(env: u16) -> [Space; 4] {
        let data = if env & env::SYSTEM_DATA != 0 { Space::SystemData } else { Space::UserData };
        let system = if env & env::PRIVILEGED != 0 { Space::SystemData } else { data };
        let code = if env & env::SYSTEM_CODE != 0 { Space::SystemCode } else { Space::UserCode };
        [data, system, code, Space::UserCode]
    }

    #[inline(always)]
    pub fn is_privileged(&self) -> bool {
        self.mode & env::PRIVILEGED != 0
    }

    /// ENV without the condition code and RP, as a call saves it.
    #[inline(always)]
    pub fn marker_env(&self) -> u16 {
        self.mode
            | (u16::from(self.carry) * env::CARRY)
            | (u16::from(self.overflow) * env::OVERFLOW)
    }

    pub fn env(&self) -> u16 {
        let cc = match self.cc {
            ..0 => env::NEGATIVE,
            0 => env::ZERO,
            1.. => 0,
        };
        self.marker_env() | cc | self.rp as u16 & env::RP
    }

    pub fn set_env(&mut self, env: u16) {
        self.set_mode(env);
        self.carry = env & env::CARRY != 0;
        self.overflow = env & env::OVERFLOW != 0;
        self.rp = usize::from(env & env::RP);
        self.cc = match env & (env::NEGATIVE | env::ZERO) {
            0 => CCG,
            env::ZERO => CCE,
            _ => CCL,
        };
    }
}
