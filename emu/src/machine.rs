//! The whole machine: its parts, the order in which they act, and what the host sees of them.
//!
//! Parts act in order of simulated time. A processor's turn is a slice of instructions, which ends
//! a little after the next thing that any other part has to do. Whatever one part does to
//! another is done only at the head of the agenda, so it may be noticed that much late, but never
//! early.
//!
//! Invariant: a slice does not depend on where the host asked [`Machine::run`] to stop.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::SECTOR_BYTES;
use crate::agenda::{Actor, Agenda, END_OF_TIME};
use crate::bare::RegisterValues;
use crate::bus::Dynabus;
use crate::config::{Config, ConfigError};
use crate::engine::Engine;
use crate::io::Io;
use crate::memory::Space;
use crate::power::Power;
use crate::probe::{Probe, Suspension};
use crate::processor::timing::memory_cycles;
use crate::processor::{Accelerator, External, Pause, Processor, TICK_CYCLES};
use crate::random::Random;
use crate::sight::{Sight, Watcher};

/// How far a processor may run past the next turn of a device: 100 µs.
const LEAD_CYCLES: u64 = 1000;
/// And past that of another processor: 500 µs. With less, many busy processors would spend most of the
/// host's time in changing from one to the next.
const PROCESSOR_LEAD_CYCLES: u64 = 5000;

/// Something that the host should see.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// A whole WRITE, before the processor learns that it has ended; or a piece of echo.
    Output {
        terminal: usize,
        bytes: Vec<u8>,
    },
    /// A READ is in progress and nothing typed is waiting.
    InputWanted {
        terminal: usize,
    },
    /// Whole sectors from `sector` on, before the processor learns that they are written.
    Written {
        drive: usize,
        sector: u32,
        bytes: Vec<u8>,
    },
    /// What a printer has put on paper.
    Printed {
        printer: usize,
        bytes: Vec<u8>,
    },
    Halted {
        cpu: usize,
        lamps: u16,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcessorState {
    Unloaded,
    Running,
    Halted,
    Failed,
    Unpowered,
}

/// A Tandem 16. A clone is an independent machine that will do exactly what this one would.
///
/// Methods panic if given the number of a processor, drive or terminal that was not configured.
#[derive(Clone)]
pub struct Machine {
    pub(crate) config: Arc<Config>,
    pub(crate) now: u64,
    pub(crate) agenda: Agenda,
    pub(crate) events: VecDeque<Event>,
    pub(crate) processors: Vec<Processor>,
    /// What each processor is, or will be when it has power.
    pub(crate) states: Vec<ProcessorState>,
    pub(crate) dynabus: Dynabus,
    pub(crate) io: Io,
    pub(crate) power: Power,
    pub(crate) random: Random,
    /// When each processor last ceased to run.
    pub(crate) stops: Vec<Option<u64>>,
    /// What a watcher has yet to be shown, while there is one.
    pub(crate) sights: Option<Vec<Sight>>,
    pub(crate) suspension: Option<Suspension>,
}

/// A processor's turn. Both times are its own.
#[derive(Clone, Copy)]
pub struct Slice {
    pub cpu: usize,
    start: u64,
    pub limit: u64,
}

impl Machine {
    /// Builds a machine at time 0, with no processor loaded.
    pub fn new(config: Config) -> Result<Machine, ConfigError> {
        config.check()?;
        let count = config.processors.len();
        let processors = (0..).zip(&config.processors);
        Ok(Machine {
            now: 0,
            agenda: Agenda::new(&config),
            events: VecDeque::new(),
            processors: processors.map(|(cpu, it)| Processor::new(cpu, it)).collect(),
            states: vec![ProcessorState::Unloaded; count],
            dynabus: Dynabus::new(count),
            io: Io::new(&config),
            power: Power::new(&config),
            random: Random::new(config.seed),
            stops: vec![None; count],
            sights: None,
            suspension: None,
            config: Arc::new(config),
        })
    }

    /// The simulated time, in cycles of 100 ns.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Runs until there is an event, or gives `None` when the time reaches `until`.
    pub fn run(&mut self, until: u64) -> Option<Event> {
        self.take_turns(until, &mut |_, _| {}, None)
    }

    pub(crate) fn take_turns(
        &mut self,
        until: u64,
        watcher: Watcher,
        mut probe: Option<Probe>,
    ) -> Option<Event> {
        let until = until.min(END_OF_TIME);
        match &mut probe {
            Some(probe) => self.resume(watcher, probe),
            None => self.resume(watcher, &mut |_, _, _| false),
        }
        while self.events.is_empty() && !self.is_suspended() {
            let Some((time, actor)) = self.agenda.earliest().filter(|&(time, _)| time <= until)
            else {
                self.now = self.now.max(until);
                break;
            };
            self.now = time;
            self.agenda.cancel(actor);
            match actor {
                Actor::Processor(cpu) => match (self.begin_slice(cpu), &mut probe) {
                    (slice, None) => self.run_slice(slice, watcher),
                    (slice, Some(probe)) => self.probe_slice(slice, watcher, probe),
                },
                Actor::Channel(cpu) => self.disconnect(cpu),
                Actor::DiscController(controller) => self.end_pass(controller),
                Actor::Drive(drive) => self.end_spin_up(drive),
                Actor::Printer(printer) => self.serve_printer(printer),
                Actor::Terminal(terminal) => self.serve_line(terminal),
                Actor::Power => self.update_power(),
            }
            self.show_noted(watcher);
        }
        if self.is_suspended() { None } else { self.events.pop_front() }
    }

    /// Changes only how fast the machine runs.
    pub fn set_engine(&mut self, engine: Engine) {
        self.processors.iter_mut().for_each(|it| it.accelerator = Accelerator::new(engine));
    }

    /// How many of a processor's instructions ran as host code, since its engine was set. That depends on
    /// the host's timing, unlike everything else here.
    pub fn accelerated_instructions(&self, cpu: usize) -> u64 {
        self.processors[cpu].accelerator.instructions
    }

    /// Starts the machine's chance afresh. Only faults draw on it, so one that has had none then
    /// does what it would have done had it been built with this seed.
    pub fn reseed(&mut self, seed: u64) {
        self.random = Random::new(seed);
    }

    /// Sets the switch register, which RSW reads.
    pub fn set_switches(&mut self, cpu: usize, switches: u16) {
        self.processors[cpu].switches = switches;
    }

    /// The switch register, which SSW also sets.
    pub fn switches(&self, cpu: usize) -> u16 {
        self.processors[cpu].switches
    }

    /// A sector as it was last written, without any damage.
    pub fn read_sector(
        &self,
        drive: usize,
        sector: u32,
        into: &mut [u8; SECTOR_BYTES],
    ) -> std::io::Result<()> {
        self.io.drives[drive].read(sector, into)
    }

    /// How many READ commands a drive has carried out.
    pub fn disc_reads(&self, drive: usize) -> u64 {
        self.io.drives[drive].reads
    }

    pub fn registers(&self, cpu: usize) -> RegisterValues {
        RegisterValues::from(&self.processors[cpu].registers)
    }

    /// Reads through a map without marking it. Gives `None` if the page is absent.
    pub fn peek(&self, cpu: usize, space: Space, address: u16) -> Option<u16> {
        let memory = &self.processors[cpu].memory;
        memory.find(space, address).map(|physical| memory.words[physical])
    }

    /// Gives 0 beyond the end of memory. Like [`Machine::peek`], it does not see damage.
    pub fn peek_physical(&self, cpu: usize, address: u32) -> u16 {
        self.processors[cpu].memory.words.get(address as usize).copied().unwrap_or(0)
    }

    /// How many instructions a processor has completed. Idle time adds almost none.
    pub fn instructions(&self, cpu: usize) -> u64 {
        self.processors[cpu].instructions
    }

    /// How many packets a processor has sent or received, EIOs it has given, and I/O interrupts it
    /// has been asked for or has collected: the moments at which it deals with the rest.
    pub fn exchanges(&self, cpu: usize) -> u64 {
        self.processors[cpu].exchanges
    }

    /// When a part next does anything, or `None` if none will unless the host acts.
    pub fn next_turn(&self) -> Option<u64> {
        self.agenda.earliest().map(|(time, _)| time)
    }

    #[inline(always)]
    fn begin_slice(&mut self, cpu: usize) -> Slice {
        let limit = match self.agenda.earliest() {
            Some((time, Actor::Processor(_))) => time + PROCESSOR_LEAD_CYCLES,
            Some((time, _)) => time + LEAD_CYCLES,
            None => END_OF_TIME,
        };
        let limit = limit.min(self.now + TICK_CYCLES + LEAD_CYCLES);
        let processor = &mut self.processors[cpu];
        processor.time = processor.time.max(self.now);
        Slice { cpu, start: processor.time, limit }
    }

    fn run_slice(&mut self, slice: Slice, watcher: Watcher) {
        let Slice { cpu, limit, .. } = slice;
        let pause = loop {
            match self.processors[cpu].run(limit, self.sights.is_some()) {
                Some(pause) => break pause,
                None => {
                    watcher(self, Sight::InterruptExit { cpu, time: self.processors[cpu].time })
                }
            }
        };
        self.end_slice(slice, pause);
    }

    #[inline(always)]
    pub(crate) fn end_slice(&mut self, Slice { cpu, start, .. }: Slice, pause: Pause) {
        let processor = &mut self.processors[cpu];
        processor.busy_cycles += processor.time - start;
        // A processor that is ahead waits for the others before doing anything that they can see.
        let in_step = processor.time == self.now;
        match pause {
            Pause::Idle { until } => return self.agenda.set(Actor::Processor(cpu), until),
            Pause::Halted if in_step => {
                return self.halt(cpu, self.processors[cpu].registers.get(0));
            }
            Pause::External(External::Send) if in_step => {
                self.send(cpu);
                self.processors[cpu].busy_cycles += self.processors[cpu].time - self.now;
            }
            Pause::External(External::Eio) if in_step => self.execute_io(cpu),
            Pause::External(External::Iio) if in_step => self.interrogate_io(cpu),
            Pause::Limit | Pause::Halted | Pause::External(_) => {}
        }
        self.wake(cpu);
    }

    /// Gives a running processor a turn as soon as it can take one, even if it was idle.
    pub(crate) fn wake(&mut self, cpu: usize) {
        if self.state(cpu) == ProcessorState::Running {
            self.agenda.set(Actor::Processor(cpu), self.processors[cpu].time.max(self.now));
        }
    }

    /// Gives the channel the memory for `words` cycles, ahead of the processor and the buses.
    pub(crate) fn steal_memory_cycles(&mut self, cpu: usize, words: usize) {
        self.processors[cpu].stall(self.now, memory_cycles(words));
        self.dynabus.stall(cpu, self.now, memory_cycles(words));
    }
}
