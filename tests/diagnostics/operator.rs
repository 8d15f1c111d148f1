//! Plays the operator: loads a diagnostic, reads its console and does what it asks.

use std::collections::{BTreeMap, BTreeSet};

use taltc_emu::{CYCLES_PER_SECOND, Config, Event, Fault, Machine};

use crate::requests::Request;
use crate::rig;

/// The simulated time that a diagnostic has, besides that of any outages that it asks for.
const LIMIT_CYCLES: u64 = 600 * CYCLES_PER_SECOND;

struct Operator {
    machine: Machine,
    limit: u64,
    /// Requests that were put off, with the times for them.
    postponed: BTreeSet<(u64, String)>,
    /// By terminal, what has not yet been checked.
    shown: BTreeMap<usize, Vec<u8>>,
    printed: Vec<u8>,
    /// The lamps of each processor whose halt has not been asked about.
    halts: BTreeMap<usize, u16>,
    failures: Vec<String>,
}

/// Panics unless the diagnostic on the boot drive reaches its end with every check passed.
pub fn run(config: Config) -> Machine {
    let mut operator = Operator {
        machine: Machine::new(config).expect("the rig should be possible"),
        limit: LIMIT_CYCLES,
        postponed: BTreeSet::new(),
        shown: BTreeMap::new(),
        printed: Vec::new(),
        halts: BTreeMap::new(),
        failures: Vec::new(),
    };
    operator.machine.cold_load(0, rig::BOOT_SUBCHANNEL);
    operator.attend();

    let Operator { machine, halts, mut failures, .. } = operator;
    let describe = |(cpu, lamps)| format!("processor {cpu} halted with %{lamps:06o}");
    failures.extend(halts.into_iter().map(describe));
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    machine
}

impl Operator {
    fn attend(&mut self) {
        while let Some(line) = self.next_line() {
            println!("{:10.4}  {line}", self.machine.now() as f64 / CYCLES_PER_SECOND as f64);
            if line == "done" {
                return;
            } else if let Some(request) = line.strip_prefix('@') {
                self.obey(request);
            } else if line.contains(": FAILED") {
                self.failures.push(line);
            }
        }
        self.failures.push("the diagnostic did not finish".into());
    }

    /// Gives `None` if processor 0 halts or the time runs out.
    fn next_line(&mut self) -> Option<String> {
        while !self.halts.contains_key(&0) {
            let until = self.postponed.first().map_or(self.limit, |&(time, _)| time);
            match self.machine.run(until) {
                Some(Event::Output { terminal: rig::CONSOLE, bytes }) => {
                    return Some(String::from_utf8_lossy(&bytes).trim_end().to_owned());
                }
                Some(Event::Output { terminal, bytes }) => {
                    self.shown.entry(terminal).or_default().extend(bytes);
                }
                Some(Event::Printed { bytes, .. }) => self.printed.extend(bytes),
                Some(Event::Halted { cpu, lamps }) => {
                    self.halts.insert(cpu, lamps);
                }
                Some(_) => {}
                None => {
                    let (_, request) = self.postponed.pop_first()?;
                    self.obey(&request);
                }
            }
        }
        None
    }

    fn obey(&mut self, text: &str) {
        if let Err(why) = text.parse().and_then(|request| self.carry_out(request)) {
            self.failures.push(format!("@{text}: {why}"));
        }
    }

    fn carry_out(&mut self, request: Request) -> Result<(), String> {
        match request {
            Request::Inject(fault) => {
                if let Fault::Outage { cycles, .. } = fault {
                    self.limit += cycles;
                }
                self.machine.inject(&fault).map_err(|error| error.to_string())?;
            }
            Request::After { cycles, request } => {
                self.postponed.insert((self.machine.now() + cycles, request));
            }
            Request::Type { terminal, text } => self.machine.type_in(terminal, &text),
            Request::HangUp { terminal } => self.machine.hang_up(terminal),
            Request::Break { terminal } => self.machine.press_break(terminal),
            Request::Load { cpu, switches } => self.machine.cold_load(cpu, switches),
            Request::Switches { cpu, switches } => self.machine.set_switches(cpu, switches),
            Request::Shown { terminal, text } => {
                compare(&self.shown.remove(&terminal).unwrap_or_default(), &text)?;
            }
            Request::Printed { text } => compare(&std::mem::take(&mut self.printed), &text)?,
            Request::Halted { cpu, lamps: wanted } => {
                let lamps = self.halts.remove(&cpu).ok_or("it has not halted")?;
                if wanted.is_some_and(|wanted| wanted != lamps) {
                    return Err(format!("its lamps show %{lamps:06o}"));
                }
            }
        }
        Ok(())
    }
}

fn compare(output: &[u8], wanted: &[u8]) -> Result<(), String> {
    if output == wanted { Ok(()) } else { Err(format!("it was \"{}\"", output.escape_ascii())) }
}
