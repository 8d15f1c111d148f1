//! The parts of a machine, what can be done to them, and how they are faring.

mod inject;
mod status;
mod words;

pub use words::ParseFaultError;

/// Something that can fail and be repaired. It is read and written as in `fail port disc-a 1`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    Cpu(usize),
    /// 0 is X and 1 is Y.
    Bus(usize),
    Channel(usize),
    Controller(String),
    Port {
        controller: String,
        cpu: usize,
    },
    Drive(String),
    Supply(usize),
    Fan(usize),
}

/// Something done to a machine from outside. It is read and written in the words given here.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// `fail PART`
    Fail(Part),
    /// `repair PART`
    Repair(Part),
    /// `noise bus x|y PERCENT` corrupts that share of packets.
    Noise { bus: usize, percent: u32 },
    /// `flip cpu N BITS [ADDRESS]` inverts that many bits of a physical word, or of the next
    /// instruction fetched.
    Flip { cpu: usize, bits: u32, address: Option<u32> },
    /// `flip map N SELECTOR` spoils the parity of a map entry.
    FlipMap { cpu: usize, selector: u8 },
    /// `burst drive NAME BITS [SECTOR]` damages a run of bits in a sector, or in the next one read.
    Burst { drive: String, bits: u32, sector: Option<u32> },
    /// `outage TIME [cpu N]` cuts the mains, or only the feed to one processor's supply.
    Outage { cycles: u64, cpu: Option<usize> },
    /// `brownout PERCENT TIME` lowers the mains voltage.
    Brownout { percent: u32, cycles: u64 },
    /// `slot NAME off|on` throws a controller's power switch.
    Slot { controller: String, on: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Up,
    Failed,
    Unpowered,
    Halted,
    Unloaded,
}

impl Condition {
    /// A failed part says so whether or not it has power.
    pub(crate) fn of(failed: bool, powered: bool) -> Condition {
        match (failed, powered) {
            (true, _) => Condition::Failed,
            (false, false) => Condition::Unpowered,
            (false, true) => Condition::Up,
        }
    }
}

/// Why a fault does not apply to a machine.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FaultError {
    #[error("this system has no {0}")]
    NoSuchPart(Part),
    #[error("{what} must be {least} to {most}, not {given}")]
    OutOfRange { what: &'static str, least: u64, most: u64, given: u64 },
}
