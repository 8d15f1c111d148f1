//! A campaign on Guardian, with the bank as its work.

mod books;
mod leaks;
mod records;
mod shapes;
mod tellers;

use std::ffi::OsString;
use std::sync::OnceLock;

use taltc_emu::{Echo, Fault, Part};
use taltc_link::configuration::PROCESSORS;

use super::checks;
use super::kind::{Kind, Targets, duration_of, remedy_for};
use super::plan::{Overlap, Planner, Strike, episodes};
use super::recovery::SPIN_UP_CYCLES;
use super::trial::{Step, Trial};
use super::{Outcome, SECOND, Subject, Witness, shell_line};
use crate::bank;
use crate::failure::{Failure, Result};
use crate::job::{self, JobOptions};
use crate::system::action::Action;
use crate::system::inspect::Inspector;
use crate::system::{MachineOptions, System};
use crate::toolchain::guardian::Build;
use leaks::Census;
use tellers::Tellers;

/// Few accounts, so that servers often want the same one, but enough for a tree with an index.
const OPEN: &str = "BANK OPEN 20";
const WORK: &str = "BANK /TERM $TERM1/ WORK 2 LOG";

/// How long after a repair the bank's pairs have to make their backups.
const BACKUP_CYCLES: u64 = 60 * SECOND;
/// How long a closed bank's system has to clear everything away.
const TIDYING_CYCLES: u64 = 30 * SECOND;
/// The library's pairs take a third abend within a minute for a bug, and give up. Guardian's clock
/// stands still in an outage, so this allows for some.
const ABEND_CYCLES: u64 = 120 * SECOND;

pub struct BankRequest<'a> {
    pub job: &'a JobOptions,
    pub machine: MachineOptions,
    pub kinds: Vec<Kind>,
    pub faults: usize,
    pub is_beyond: bool,
    /// The options that make a plan what it is, as they were given.
    pub words: Vec<String>,
}

pub struct Bank<'a> {
    request: BankRequest<'a>,
    /// By the number of processors. Each is booted when a seed first needs it.
    rigs: Vec<OnceLock<std::result::Result<Rig, Vec<String>>>>,
}

/// A system whose bank is at work.
struct Rig {
    system: System,
    tellers: Tellers,
    inspector: Inspector,
    targets: Targets,
    /// From before the bank was opened.
    census: Census,
}

impl<'a> Bank<'a> {
    pub fn new(request: BankRequest<'a>) -> Bank<'a> {
        Bank { request, rigs: (0..=*PROCESSORS.end()).map(|_| OnceLock::new()).collect() }
    }

    fn rig(&self, seed: u64) -> Result<&Rig> {
        let cpus = self.request.job.count.given().unwrap_or(shapes::processors_for(seed));
        let booted = self.rigs[cpus].get_or_init(|| {
            self.boot(cpus).map_err(|failure| match failure {
                Failure::Input(errors) => errors,
                failure => vec![failure.report().trim_start_matches("error: ").trim().to_owned()],
            })
        });
        booted.as_ref().map_err(|errors| Failure::Input(errors.clone()))
    }

    fn boot(&self, cpus: usize) -> Result<Rig> {
        let (configuration, job) = (shapes::configuration(cpus), self.request.job);
        let build = Build::new(&configuration, job.guardian.as_deref(), &job.source)?;
        let (images, options) = (bank::generate(build)?, &self.request.machine);
        let system =
            System::in_memory(configuration, images, options, &[tellers::TERMINAL], Echo::Remote)?;
        let mut system = system.fork();
        job::reload(&mut system)?;
        system.limit = u64::MAX;
        let inspector = Inspector::new(&system)?;
        let census = Census::take(&system, &inspector);

        let mut trial = Trial::new(system, Tellers::default(), &inspector, 0, Witness::NONE)?;
        let opened = trial.command(OPEN, None).and_then(|()| trial.start_work());
        let before = trial.system.machine.clone();
        let worked = opened.and_then(|()| trial.wait(2 * SECOND));
        let (system, tellers) = (trial.system.fork(), trial.workload.clone());
        if let Some(finding) = trial.conclude(worked)?.finding {
            return Err(Failure::input(format!(
                "even without faults, on {cpus} processors, {finding}"
            )));
        }
        let targets = Targets::new(&system.configuration, &before, &system.machine);
        Ok(Rig { system, tellers, inspector, targets, census })
    }
}

impl Trial<'_, Tellers> {
    fn start_work(&mut self) -> Step {
        self.command(WORK, None)?;
        self.workload.expect(Some(self.now()));
        self.await_bank()
    }

    /// Waits until each of the bank's pairs has a backup and each teller has been served again.
    fn await_bank(&mut self) -> Step {
        let since = self.now();
        let pairs = |trial: &Self| {
            let named = trial.inspector.named_processes(&trial.system.machine);
            let branches = 0..trial.system.configuration.volumes.len();
            let servers = branches.map(|branch| format!("$B{branch:03}"));
            servers.chain(trial.workload.names()).try_for_each(|name| checks::pair(&name, &named))
        };
        self.wait_for(BACKUP_CYCLES, |it| {
            it.workload.have_worked_since(since) && pairs(it).is_ok()
        })?;
        Ok(pairs(self).map_err(|lack| format!("{lack}, a minute after the repair"))?)
    }

    fn endure(&mut self, strikes: &[Strike]) -> Step {
        let mut abends = [0; 2];
        for (first, second) in episodes(strikes) {
            let flips = [Some(first), second].into_iter().flatten();
            for _ in flips.filter(|strike| strike.kind == Kind::DoubleFlip) {
                if abends[0] != 0 && abends[1] - abends[0] < ABEND_CYCLES {
                    self.wait_until(abends[1] + ABEND_CYCLES)?;
                }
                abends = [abends[1], self.now()];
            }
            if first.kind == Kind::Blackout {
                self.black_out(first)?;
            } else if let Some(second) = second.filter(|it| it.overlap == Some(Overlap::Double)) {
                self.strike_twice(first, second)?;
            } else {
                self.strike(first, u64::MAX)?;
                self.mend(first)?;
                self.recover(second)?;
                self.await_bank()?;
            }
            checks::volumes(&self.system)?;
        }
        Ok(())
    }

    fn go_beyond(&mut self) {
        (self.is_beyond, self.workload.may_complain) = (true, true);
        self.workload.expect(None);
    }

    fn black_out(&mut self, strike: &Strike) -> Step {
        self.go_beyond();
        self.strike(strike, u64::MAX)?;
        self.wait(duration_of(&strike.fault))?;
        self.start_afresh()
    }

    /// What is left of the system is given time to do harm, both before the repairs and after.
    fn strike_twice(&mut self, first: &Strike, second: &Strike) -> Step {
        self.strike(first, u64::MAX)?;
        self.go_beyond();
        self.strike(second, u64::MAX)?;
        for strike in [first, second] {
            self.wait(strike.hold.max(duration_of(&strike.fault)))?;
            remedy_for(&strike.fault).map_or(Ok(()), |remedy| self.act(Action::Fault(remedy)))?;
        }
        self.wait(SPIN_UP_CYCLES + first.delay)?;
        self.start_afresh()
    }

    /// Switches everything off and on, loads the system, and audits the bank before work resumes.
    fn start_afresh(&mut self) -> Step {
        let cpus = 0..self.system.configuration.processors.len();
        for action in [Fault::Fail, Fault::Repair] {
            cpus.clone().try_for_each(|it| self.act(Action::Fault(action(Part::Supply(it)))))?;
        }
        self.wait(SPIN_UP_CYCLES)?;
        checks::volumes(&self.system)?;
        self.system
            .load_again()
            .map_err(|error| format!("the system cannot be loaded: {error}"))?;
        self.wait_for(BACKUP_CYCLES, |trial| trial.system.is_at_prompt())?;
        (self.is_beyond, self.workload.may_complain) = (false, false);
        self.recover(None)?;
        self.command(OPEN, None)?;
        books::audit(&self.system, &self.workload.acknowledged)?;
        self.start_work()
    }

    fn close(&mut self, census: &Census) -> Step {
        self.workload.expect(None);
        self.command("BANK CLOSE", None)?;
        books::audit(&self.system, &self.workload.acknowledged)?;
        let deadline = self.now() + TIDYING_CYCLES;
        while let Err(leak) = census.compare(&self.system, self.inspector) {
            if self.now() > deadline {
                return Err(leak.into());
            }
            self.wait(SECOND / 3)?;
        }
        Ok(checks::volumes(&self.system)?)
    }
}

impl Subject for Bank<'_> {
    fn plan(&self, seed: u64) -> Result<Vec<Strike>> {
        let BankRequest { ref kinds, faults, is_beyond, .. } = self.request;
        Ok(Planner::new(&self.rig(seed)?.targets, kinds, seed).storm(faults, is_beyond))
    }

    fn try_out(&self, seed: u64, strikes: &[Strike], witness: Witness) -> Result<Outcome> {
        let Rig { system, tellers, inspector, census, .. } = self.rig(seed)?;
        let start = system.machine.now();
        let mut trial = Trial::new(system.fork(), tellers.clone(), inspector, start, witness)?;
        trial.system.machine.reseed(seed);
        let steps = trial.endure(strikes).and_then(|()| trial.close(census));
        let acknowledged = trial.workload.acknowledged.len() - tellers.acknowledged.len();
        trial.outcome.transactions = acknowledged as u64;
        trial.outcome.longest_wait = trial.workload.longest_wait;
        trial.conclude(steps)
    }

    fn command(&self, seed: u64, outcome: &Outcome) -> String {
        let numbers: Vec<String> = outcome.numbers().iter().map(usize::to_string).collect();
        let (seeds, only) = (format!("{seed}..{}", seed + 1), numbers.join(","));
        let words = ["taltc", "chaos", "--seeds", &seeds, "--only", &only, "--no-shrink", "--log"];
        let words = words.into_iter().chain(self.request.words.iter().map(String::as_str));
        shell_line(&words.map(OsString::from).chain(self.request.job.words()).collect::<Vec<_>>())
    }
}
