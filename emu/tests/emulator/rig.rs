//! A two-processor machine, and the pieces of assembly text that test programs are built from.
//!
//! A program is a boot block. It starts at its first statement, with G in system data.

use std::sync::Arc;

use taltc_emu::layout::{BRT, IOC, SIV, boot};
use taltc_emu::{CYCLES_PER_SECOND, SECTOR_BYTES, Space};
use taltc_emu::{Config, ControllerConfig, ControllerKind, DriveConfig, Echo, Event, Machine};
use taltc_emu::{Medium, Port, ProcessorConfig, SupplyConfig, TerminalConfig};

pub const MILLISECOND: u64 = CYCLES_PER_SECOND / 1000;

/// Subchannels, the same on both processors. Processor 0 first owns all but the second disc's.
pub const DISC: u16 = 8;
pub const SECOND_DISC: u16 = 16;
pub const REMOTE_ECHO_LINE: u16 = 24;
pub const LOCAL_ECHO_LINE: u16 = 25;

pub const BAD_SECTOR: u32 = 99;

/// A boot block, and otherwise sectors that are filled with the low word of their number.
struct Pack(Vec<u8>);

impl Medium for Pack {
    fn read(&self, sector: u32, into: &mut [u8; SECTOR_BYTES]) -> std::io::Result<()> {
        if sector == BAD_SECTOR {
            return Err(std::io::Error::other("a bad sector"));
        }
        let numbered = (sector as u16).to_be_bytes().repeat(SECTOR_BYTES / 2);
        let in_block = sector.wrapping_sub(boot::FIRST_SECTOR) as usize;
        into.copy_from_slice(self.0.chunks(SECTOR_BYTES).nth(in_block).unwrap_or(&numbered));
        Ok(())
    }
}

/// Where the `handler` of [`with_handler`] starts.
const HANDLER: u16 = 1;
/// L in that handler.
pub const HANDLER_L: u16 = 200;

/// Drive *n* holds the boot block of `programs[n]`.
pub fn config(programs: [&str; 2]) -> Config {
    let controller = |name: &str, kind, number, position, owner: u8| ControllerConfig {
        name: name.to_owned(),
        kind,
        ports: [owner, 1 - owner].map(|cpu| Port { cpu, number, rank: 0, position }),
        supplies: [0, 1],
        threshold: None,
    };
    let drive = |number: usize| {
        let mut block = crate::assemble(&format!("{}; BUN -1", programs[number]));
        block.resize(boot::BLOCK_WORDS, 0);
        let medium = Arc::new(Pack(taltc_asm::to_bytes(&block)));
        DriveConfig { name: format!("drive-{number}"), controllers: vec![number], unit: 0, medium }
    };
    Config {
        processors: vec![ProcessorConfig { memory_pages: 32, ..Default::default() }; 2],
        controllers: vec![
            controller("disc-a", ControllerKind::Disc, 1, 1, 0),
            controller("disc-b", ControllerKind::Disc, 2, 2, 1),
            controller("async", ControllerKind::Terminal, 3, 0, 0),
        ],
        drives: vec![drive(0), drive(1)],
        terminals: vec![
            TerminalConfig { controller: 2, unit: 0, echo: Echo::Remote },
            TerminalConfig { controller: 2, unit: 1, echo: Echo::Local },
        ],
        printers: vec![],
        supplies: vec![SupplyConfig { cabinet: 0, battery: true }; 2],
        bus_supplies: [[0, 1]; 2],
        seed: 0,
    }
}

/// Cold-loads processor 0, and leaves the other unloaded.
pub fn start(program: &str) -> Machine {
    load(config([program, "NOP"]))
}

/// Does as [`start`] does, on a changed configuration.
pub fn load(config: Config) -> Machine {
    let mut machine = Machine::new(config).expect("the rig is valid");
    machine.cold_load(0, DISC);
    machine
}

pub fn start_both(programs: [&str; 2]) -> Machine {
    let mut machine = Machine::new(config(programs)).expect("the rig is valid");
    machine.cold_load(0, DISC);
    machine.cold_load(1, SECOND_DISC);
    machine
}

/// Runs for a simulated second.
pub fn settle(machine: &mut Machine) -> Vec<Event> {
    let until = machine.now() + CYCLES_PER_SECOND;
    std::iter::from_fn(|| machine.run(until)).collect()
}

pub fn finish(program: &str) -> Machine {
    let mut machine = start(program);
    settle(&mut machine);
    machine
}

pub fn words<const N: usize>(machine: &Machine, cpu: usize, address: u16) -> [u16; N] {
    std::array::from_fn(|offset| {
        machine.peek(cpu, Space::SystemData, address + offset as u16).expect("a present page")
    })
}

/// What a processor has recorded with [`record`].
pub fn records(machine: &Machine, cpu: usize) -> Vec<u16> {
    (boot::STACK + 1..=machine.registers(cpu).s).map(|at| words::<1>(machine, cpu, at)[0]).collect()
}

pub const CCL: u16 = 0o20;
pub const CCE: u16 = 0o10;
pub const CCG: u16 = 0;

/// Moves the `count` registers that are in use, and then the condition code, to the memory stack.
pub fn record(count: u16) -> String {
    format!("RDE; ANRI %30; PUSH %7{count}{count}")
}

pub fn push(values: &[u16]) -> String {
    values.iter().map(|value| format!("LWP ={value};")).collect()
}

pub fn store(address: u16, values: &[u16]) -> String {
    (address..).zip(values).map(|(at, &value)| push(&[value, at]) + "SWAS;").collect()
}

pub fn set_mask(mask: u16) -> String {
    push(&[mask]) + "XMSK; STRP 7"
}

/// Makes `handler` serve `levels`, with all maskable levels masked, and then runs `main`.
pub fn with_handler(levels: &[u16], handler: &str, main: &str) -> String {
    let entries: String =
        levels.iter().map(|level| store(SIV + 4 * level, &[HANDLER_L, 0, HANDLER])).collect();
    format!("BUN main; {handler}; main: {entries} {main}")
}

pub fn set_brt(bus: u16, sender: u16, address: u16, count: u16) -> String {
    store(BRT + 32 * bus + 2 * sender, &[address, count])
}

/// Sends, and records the condition code.
pub fn send(timeout: u16, bus: u16, receiver: u16, address: u16, count: u16) -> String {
    format!("{} SEND; {};", push(&[timeout, bus, receiver, address, count]), record(0))
}

pub fn set_ioc(subchannel: u16, byte_address: u16, control: u16) -> String {
    store(IOC + 2 * subchannel, &[byte_address, control])
}

/// Gives a command, and forgets the answer.
pub fn command(subchannel: u16, command: u16, parameter: u16) -> String {
    push(&[parameter, command << 8 | subchannel]) + "EIO; STRP 7;"
}

/// Gives a command, and records the status, the channel error and the condition code.
pub fn try_command(subchannel: u16, command: u16, parameter: u16) -> String {
    format!("{} EIO; {};", push(&[parameter, command << 8 | subchannel]), record(2))
}

/// Polls for a report, and records the subchannel, status, channel error and condition code.
pub fn await_report() -> String {
    format!("STRP 7; IIO; BGTR -3; {};", record(3))
}

/// Does a transfer on the first disc, and records its report.
pub fn transfer(operation: u16, sector: u16, byte_address: u16, control: u16) -> String {
    set_ioc(DISC, byte_address, control) + &command(DISC, operation, sector) + &await_report()
}

/// Spins for a little over `milliseconds`.
pub fn delay(milliseconds: u16) -> String {
    push(&[milliseconds * 400]) + "LADI -1; NOP; NOP; BNEQ -4; STRP 7;"
}

/// Carries out faults that are separated by semicolons.
pub fn strike(machine: &mut Machine, faults: &str) {
    for fault in faults.split(';') {
        machine.inject(&fault.parse().expect("a fault")).expect("a fault that applies");
    }
}

pub fn condition_of(machine: &Machine, part: &str) -> String {
    let mut status = machine.status().into_iter();
    status.find(|(it, _)| it.to_string() == part).expect("a part").1.to_string()
}

pub fn run_for(machine: &mut Machine, time: &str) {
    let until = machine.now() + taltc_emu::parse_time(time).expect("a time");
    while machine.run(until).is_some() {}
}

/// Spins until the switch register is not 0.
pub const AWAIT_SWITCHES: &str = "RSW; BAZ -2;";

/// Strikes while processor 0 is in [`AWAIT_SWITCHES`], and then lets it go on.
pub fn strike_and_release(machine: &mut Machine, faults: &str) {
    machine.set_switches(0, 0);
    run_for(machine, "50ms");
    strike(machine, faults);
    machine.set_switches(0, 1);
    run_for(machine, "50ms");
}
