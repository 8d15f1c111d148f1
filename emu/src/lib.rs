//! A full-system emulator of the Tandem 16, as `docs/hardware.md` describes it.
//!
//! A [`Machine`] is built from a [`Config`], cold-loaded, and then [run](Machine::run) from one
//! [`Event`] to the next. It knows nothing of the software that it runs and touches nothing on the
//! host, so a run is a pure function of its discs, its seed, and the times at which characters are
//! typed and [`Fault`]s injected.
//!
//! A [`BareProcessor`] runs code with no machine around it.

mod agenda;
mod bare;
mod bus;
mod config;
mod engine;
mod fault;
mod fingerprint;
mod io;
pub mod layout;
mod lifecycle;
mod machine;
mod memory;
mod power;
mod probe;
mod processor;
mod random;
mod sight;
pub mod stress;
mod time;

pub use bare::{BareProcessor, RegisterValues, Stop};
pub use config::{
    Config, ConfigError, ControllerConfig, ControllerKind, DriveConfig, Echo, Medium, MemoryKind,
    Port, PrinterConfig, ProcessorConfig, SupplyConfig, TerminalConfig,
};
pub use engine::Engine;
pub use fault::{Condition, Fault, FaultError, ParseFaultError, Part};
pub use machine::{Event, Machine, ProcessorState};
pub use memory::Space;
pub use probe::{Arrival, Probe};
pub use processor::Trap;
pub use sight::{Sight, Watcher};
pub use time::{TimeError, format_time, parse_time};

pub const CYCLES_PER_SECOND: u64 = 10_000_000;
pub const SECTOR_BYTES: usize = 512;
pub const DRIVE_SECTORS: u32 =
    layout::disc::CYLINDERS as u32 * layout::disc::CYLINDER_SECTORS as u32;
