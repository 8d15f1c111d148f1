//! Reads Guardian's tables in a running machine, by the symbols on the system's own disc.
//!
//! Nothing here changes the machine, and nothing in it is trusted: memory that is damaged or not yet
//! loaded gives nonsense, but never a panic or an endless walk.

mod layout;
mod mirror;
mod process;
mod resources;

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use taltc_asm::{PAGE_WORDS, to_bytes};
use taltc_emu::{Machine, ProcessorState, Space};
use taltc_link::sysgen::{Plan, Role};

use super::System;
use crate::failure::{Failure, Result};
use layout::Layout;
pub use mirror::Half;
pub use process::{Datum, Frame, Task};

/// The name of the console's pair of command interpreters.
pub const INTERPRETER: &str = "$Z000";

/// A processor and a process number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pid {
    pub cpu: usize,
    pub pin: u16,
}

impl From<u16> for Pid {
    fn from(word: u16) -> Pid {
        Pid { cpu: usize::from(word >> 8 & 15), pin: word & 0xff }
    }
}

impl FromStr for Pid {
    type Err = ();

    fn from_str(text: &str) -> std::result::Result<Pid, ()> {
        let (cpu, pin) = text.split_once(',').ok_or(())?;
        Ok(Pid { cpu: cpu.trim().parse().map_err(drop)?, pin: pin.trim().parse().map_err(drop)? })
    }
}

impl fmt::Display for Pid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.cpu, self.pin)
    }
}

/// The two processes that run a device, or all the lines of a terminal controller.
pub struct DevicePair {
    /// Of its first device.
    pub name: String,
    pub role: Role,
    pub members: [Pid; 2],
}

/// What a member of a pair takes itself to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    Primary,
    /// It could not take over yet.
    NewBackup,
    Backup,
}

/// A process that runs a program file.
#[derive(Clone)]
pub struct Process {
    pub pid: Pid,
    pub name: Option<String>,
    pub program: String,
    pub duty: Duty,
}

/// A request that has been sent, as its requester's processor has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Link {
    pub requester: Pid,
    pub server: Pid,
    pub operation: u16,
    pub bytes: u16,
}

pub enum LinkState {
    Sent(Link),
    Answered { error: u16 },
    Free,
}

pub struct Inspector {
    layout: Layout,
    /// For each processor, its system processes in order of pin.
    roles: Vec<Vec<Role>>,
}

/// One processor's Guardian.
#[derive(Clone, Copy)]
pub struct Kernel<'a> {
    machine: &'a Machine,
    inspector: &'a Inspector,
    layout: &'a Layout,
    pub cpu: usize,
}

impl Inspector {
    pub fn new(system: &System) -> Result<Inspector> {
        let layout = system.symbols().and_then(|symbols| Layout::new(&symbols).ok());
        let unknown = "this system's Guardian does not say where its tables are; generate it again";
        let layout = layout.ok_or_else(|| Failure::input(unknown))?;
        Ok(Inspector { layout, roles: Plan::new(&system.configuration).processes })
    }

    /// Gives `None` unless the processor is running, and is past its bootstrap.
    pub fn kernel<'a>(&'a self, machine: &'a Machine, cpu: usize) -> Option<Kernel<'a>> {
        let kernel = Kernel { machine, inspector: self, layout: &self.layout, cpu };
        let is_running = cpu < self.roles.len() && machine.state(cpu) == ProcessorState::Running;
        (is_running && kernel.holds_up(cpu)).then_some(kernel)
    }

    pub fn kernels<'a>(&'a self, machine: &'a Machine) -> impl Iterator<Item = Kernel<'a>> {
        (0..self.roles.len()).filter_map(|cpu| self.kernel(machine, cpu))
    }

    /// The members of each named process or pair.
    pub fn named_processes(&self, machine: &Machine) -> BTreeMap<String, Vec<Process>> {
        let mut named: BTreeMap<String, Vec<Process>> = BTreeMap::new();
        for kernel in self.kernels(machine) {
            for process in kernel.processes() {
                let name = process.name.clone();
                name.into_iter()
                    .for_each(|name| named.entry(name).or_default().push(process.clone()));
            }
        }
        named
    }

    pub fn is_checkpoint(&self, link: &Link) -> bool {
        link.operation == self.layout.op_checkpoint
    }

    fn role(&self, pid: Pid) -> Option<Role> {
        self.roles.get(pid.cpu)?.get(usize::from(pid.pin)).copied()
    }
}

impl Kernel<'_> {
    fn word(&self, base: u16, offset: u16) -> u16 {
        self.machine.peek(self.cpu, Space::SystemData, base.wrapping_add(offset)).unwrap_or(0)
    }

    fn text(&self, address: u16, words: u16) -> String {
        text((0..words).map(|offset| self.word(address, offset)))
    }

    fn pcb(&self, pin: u16) -> u16 {
        self.layout.pcb_table.wrapping_add(pin.wrapping_mul(self.layout.pcb_words))
    }

    /// A word of a system process's data.
    fn global(&self, pin: u16, base: u16, offset: u16) -> u16 {
        let address = usize::from(base.wrapping_add(offset));
        let page = self.layout.pcb_data_map + (address / PAGE_WORDS) as u16;
        let frame = usize::from(self.word(self.pcb(pin), page) >> 8);
        self.machine.peek_physical(self.cpu, (frame * PAGE_WORDS + address % PAGE_WORDS) as u32)
    }

    /// Whether this processor's view has that one up.
    pub fn holds_up(&self, cpu: usize) -> bool {
        self.word(self.layout.up_mask_word, 0) & 0x8000 >> cpu != 0
    }

    /// The pin of the process that has the processor, and what tells it from others that have had
    /// that pin. Gives `None` while it is idle.
    pub fn current(&self) -> Option<(u16, u16)> {
        let pcb = self.word(self.layout.current_word, 0);
        let pin = pcb.checked_sub(self.layout.pcb_table)?.checked_div(self.layout.pcb_words)?;
        (pin < self.layout.max_pins).then(|| (pin, self.serial(pin)))
    }

    pub fn serial(&self, pin: u16) -> u16 {
        self.word(self.pcb(pin), self.layout.pcb_serial)
    }

    /// Such as `clerk`, `$DATA disc` or `$B000 BRANCH`.
    pub fn describe(&self, pin: u16) -> String {
        let pid = Pid { cpu: self.cpu, pin };
        let (name, job) = match self.inspector.role(pid) {
            Some(role) => {
                let pair = self.device_pairs().into_iter().find(|it| it.members.contains(&pid));
                (pair.map(|pair| pair.name), role.name().to_owned())
            }
            None => {
                let Process { name, program, .. } = self.process(pin);
                (name, program)
            }
        };
        name.map_or(job.clone(), |name| format!("{name} {job}"))
    }

    pub fn process(&self, pin: u16) -> Process {
        let (layout, pcb) = (self.layout, self.pcb(pin));
        let name = self.text(pcb.wrapping_add(layout.pcb_id), 3);
        Process {
            pid: Pid { cpu: self.cpu, pin },
            name: name.starts_with('$').then_some(name),
            program: self.text(pcb.wrapping_add(layout.pcb_program + 8), 4),
            duty: self.duty(pin),
        }
    }

    pub fn duty(&self, pin: u16) -> Duty {
        match self.word(self.pcb(pin), self.layout.pcb_standby) {
            standby if standby == self.layout.standby_ready => Duty::Backup,
            standby if standby == self.layout.standby_waiting => Duty::NewBackup,
            _ => Duty::Primary,
        }
    }

    fn program_pins(&self) -> impl Iterator<Item = u16> {
        let is_used = |&pin: &u16| {
            self.word(self.pcb(pin), self.layout.pcb_state) != self.layout.process_free
        };
        (self.inspector.roles[self.cpu].len() as u16..self.layout.max_pins).filter(is_used)
    }

    /// Those that have ended count until they have been cleared away.
    pub fn processes(&self) -> impl Iterator<Item = Process> {
        self.program_pins().map(|pin| self.process(pin))
    }

    pub fn device_pairs(&self) -> Vec<DevicePair> {
        let layout = self.layout;
        let pairs = (0..layout.device_count).filter_map(|number| {
            let device = layout.device_table.wrapping_add(number.wrapping_mul(layout.device_words));
            let members = [0, 1].map(|it| self.word(device, layout.device_member + it).into());
            let role = self.inspector.role(members[0])?;
            Some(DevicePair { name: self.text(device, 4), role, members })
        });
        let mut pairs: Vec<DevicePair> = pairs.collect();
        pairs.dedup_by_key(|pair| pair.members);
        pairs
    }

    /// Gives `None` unless this processor's member is the primary, and then whether its backup could
    /// take over.
    pub fn is_backed_up(&self, pair: &DevicePair) -> Option<bool> {
        let layout = self.layout;
        let pin = pair.members.iter().find(|member| member.cpu == self.cpu)?.pin;
        let flags = match pair.role {
            Role::Operator => [layout.operator__is_primary, layout.operator__backed_up],
            Role::Disc => [layout.disc__is_primary, layout.disc__backed_up],
            Role::Terminal => [layout.terminal__is_primary, layout.terminal__backed_up],
            Role::Printer => [layout.printer__is_primary, layout.printer__backed_up],
            Role::Monitor | Role::Clerk | Role::Pager => return None,
        };
        let [is_primary, is_backed_up] = flags.map(|flag| self.global(pin, flag, 0) != 0);
        is_primary.then_some(is_backed_up)
    }

    fn link_blocks(&self, table: u16) -> impl Iterator<Item = u16> {
        let count = self.layout.links_per_cpu.wrapping_mul(self.inspector.roles.len() as u16);
        (0..count).map(move |slot| table.wrapping_add(slot.wrapping_mul(self.layout.link_words)))
    }

    /// Every link that a process here can send on, always in the same order.
    pub fn links(&self) -> impl Iterator<Item = LinkState> {
        let layout = self.layout;
        self.link_blocks(layout.outgoing_links).map(move |link| {
            let field = |offset| self.word(link, offset);
            match field(layout.link_state) {
                state if state == layout.link_sent => LinkState::Sent(Link {
                    requester: field(layout.link_requester).into(),
                    server: field(layout.link_server).into(),
                    operation: field(layout.link_header),
                    bytes: field(layout.link_bytes),
                }),
                state if state == layout.link_done => {
                    LinkState::Answered { error: field(layout.link_header) }
                }
                _ => LinkState::Free,
            }
        })
    }
}

fn text(words: impl Iterator<Item = u16>) -> String {
    to_bytes(&words.collect::<Vec<_>>()).trim_ascii_end().escape_ascii().to_string()
}
