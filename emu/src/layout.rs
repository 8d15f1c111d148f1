//! The numbers that the hardware and system software must agree on, as `docs/hardware.md` gives
//! them. Addresses are of words in system data.

pub const PAGE_WORDS: usize = 1024;
/// The pages in an address space, and so the entries in a map.
pub const SPACE_PAGES: usize = 64;
pub const PHYSICAL_PAGES_MAX: u16 = 256;
pub const PROCESSORS_MAX: usize = 16;
pub const BUSES: usize = 2;

/// The size of the user code space in pages.
pub const USER_CODE_PAGES: u16 = 0o170;
pub const ESE_LABEL: u16 = 0o171;
/// How the processor was loaded: a subchannel, or [`boot::FROM_BUS`] + 16 × bus + sender.
pub const LOAD_SOURCE: u16 = 0o172;
/// Four words that count microseconds.
pub const CLOCK: u16 = 0o350;
/// The system interrupt vector: four words for each level.
pub const SIV: u16 = 0o1200;
/// Two words: the physical address of the last word that was corrected.
pub const CORRECTED_ADDRESS: u16 = 0o1300;
/// Two words: the physical address of the last uncorrectable memory error.
pub const UNCORRECTABLE_ADDRESS: u16 = 0o1302;
/// A word for each bus, in which bit *n* is set by a packet from sender *n* with a bad LRC.
pub const BUS_ERRORS: u16 = 0o1304;
/// The bus receive table: two words for each bus and sender.
pub const BRT: u16 = 0o1400;
/// The I/O control table: two words for each subchannel.
pub const IOC: u16 = 0o2000;

/// The period of the interval timer.
pub const TICK_MICROSECONDS: u16 = 10_000;
/// The data words in a bus packet.
pub const PACKET_WORDS: usize = 15;

/// The fields of the ENV register.
pub mod env {
    pub const PRIVILEGED: u16 = 0o2000;
    pub const SYSTEM_DATA: u16 = 0o1000;
    pub const SYSTEM_CODE: u16 = 0o400;
    pub const TRAPS: u16 = 0o200;
    pub const CARRY: u16 = 0o100;
    pub const OVERFLOW: u16 = 0o40;
    pub const NEGATIVE: u16 = 0o20;
    pub const ZERO: u16 = 0o10;
    pub const RP: u16 = 0o7;
}

/// The fields of a map entry.
pub mod map {
    /// How far left the physical page's number is shifted.
    pub const PAGE_SHIFT: u16 = 8;
    pub const REFERENCED: u16 = 4;
    pub const DIRTY: u16 = 2;
    pub const ABSENT: u16 = 1;
}

/// Interrupt levels.
pub mod level {
    pub const POWER_ON: u16 = 0;
    pub const UNCORRECTABLE_MEMORY: u16 = 1;
    pub const BREAKPOINT: u16 = 2;
    pub const INSTRUCTION_FAILURE: u16 = 3;
    pub const PAGE_FAULT: u16 = 4;
    pub const STACK_OVERFLOW: u16 = 5;
    pub const ARITHMETIC_OVERFLOW: u16 = 6;
    pub const MAP_PARITY: u16 = 7;
    pub const POWER_FAIL: u16 = 8;
    pub const CORRECTABLE_MEMORY: u16 = 9;
    pub const HIGH_PRIORITY_IO: u16 = 10;
    pub const BUS_X: u16 = 11;
    pub const BUS_Y: u16 = 12;
    pub const TIMER: u16 = 13;
    pub const IO: u16 = 14;
    pub const DISPATCHER: u16 = 15;
}

/// The fields of an IOC entry's second word.
pub mod ioc {
    pub const PROTECT: u16 = 0o100000;
    /// How far left the channel error is shifted.
    pub const ERROR_SHIFT: u16 = 12;
    pub const COUNT: u16 = 0o7777;
    /// The bytes moved by a transfer that starts with a count of 0.
    pub const TRANSFER_BYTES_MAX: usize = 4096;
}

pub mod channel_error {
    pub const NONE: u16 = 0;
    pub const WATCHDOG: u16 = 1;
    pub const ABSENT_PAGE: u16 = 2;
    pub const PROTECTED: u16 = 3;
    pub const PARITY: u16 = 4;
    pub const PROTOCOL: u16 = 5;
    pub const UNCORRECTABLE: u16 = 6;
    pub const MAP_PARITY: u16 = 7;
}

/// Commands and status bits of every controller.
pub mod controller {
    /// The controller numbers on a channel.
    pub const NUMBERS: u8 = 32;
    pub const UNITS: u8 = 8;

    pub const SENSE: u16 = 0;
    pub const TAKE_OWNERSHIP: u16 = 1;
    pub const DISABLE_PORT: u16 = 2;
    pub const DIAGNOSE: u16 = 3;

    pub const NOT_OWNER: u16 = 0o100000;
    pub const BUSY: u16 = 0o040000;
    pub const BAD_COMMAND: u16 = 0o020000;
    pub const NO_UNIT: u16 = 0o010000;
    pub const POWER_ON: u16 = 0o004000;
    pub const ATTENTION: u16 = 0o002000;
    pub const NOT_READY: u16 = 0o001000;
    pub const OVERRUN: u16 = 0o000400;
}

/// The parameters of [`DIAGNOSE`](controller::DIAGNOSE).
pub mod diagnose {
    pub const BEHAVE: u16 = 0;
    pub const BAD_PARITY: u16 = 1;
    pub const BAD_HANDSHAKE: u16 = 2;
    pub const WILD: u16 = 3;
    pub const STALL: u16 = 4;
}

/// A disc's geometry, commands and status bits.
pub mod disc {
    pub const CYLINDERS: u16 = 500;
    pub const CYLINDER_SECTORS: u16 = 256;

    pub const SEEK: u16 = 8;
    pub const READ: u16 = 9;
    pub const WRITE: u16 = 10;
    pub const POST: u16 = 11;
    pub const ARM: u16 = 12;

    pub const UNREADABLE: u16 = 1;
    pub const PAST_END: u16 = 2;
    pub const CORRECTED: u16 = 4;
}

/// A terminal line's commands and status bits.
pub mod terminal {
    pub const WRITE: u16 = 8;
    pub const READ: u16 = 9;
    pub const STOP: u16 = 10;
    pub const READ_PAGE: u16 = 11;

    pub const LINE_ENDED: u16 = 1;
    pub const END_OF_FILE: u16 = 2;
    pub const STOPPED: u16 = 4;
    pub const BREAK: u16 = 0o10;
}

pub mod printer {
    pub const WRITE: u16 = 8;
}

/// The boot block.
pub mod boot {
    pub const BLOCK_WORDS: usize = 2048;
    pub const FIRST_SECTOR: u32 = 8;
    /// The first of the two physical pages that receive it.
    pub const PHYSICAL_PAGE: u16 = 2;
    /// L and S when it starts.
    pub const STACK: u16 = 0o3000;
    /// Marks a load over a bus in [`LOAD_SOURCE`](super::LOAD_SOURCE).
    pub const FROM_BUS: u16 = 0o100000;
}
