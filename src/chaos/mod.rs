//! Seeded fault campaigns.
//!
//! A *seed* gives a [`plan`] of *strikes*. A [`trial`] carries it out on a copy of a system that has
//! already booted, [aiming](aim) each fault at a busy instant, and with [`recovery`] between them. A
//! *finding* is the first thing that a check says is wrong. The *subject* is a [`Program`] or the
//! [`Bank`].
//!
//! Invariant: what comes of a seed depends on the subject and the seed alone.

mod aim;
mod bank;
mod checks;
mod kind;
mod plan;
mod program;
mod recovery;
mod trial;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::{Mutex, PoisonError, mpsc};

use taltc_emu::CYCLES_PER_SECOND;

use crate::failure::Result;
use crate::system::action::Timed;
pub use bank::{Bank, BankRequest};
pub use kind::Kind;
use plan::Strike;
pub use program::{Program, Request};

const SECOND: u64 = CYCLES_PER_SECOND;
const MILLISECOND: u64 = SECOND / 1000;

/// As much as a main thread has, since a worker may have to compile Guardian.
const WORKER_STACK_BYTES: usize = 8 << 20;

pub trait Subject: Sync {
    fn plan(&self, seed: u64) -> Result<Vec<Strike>>;

    fn try_out(&self, seed: u64, strikes: &[Strike], witness: Witness) -> Result<Outcome>;

    /// One line for the shell, which repeats a trial.
    fn command(&self, seed: u64, outcome: &Outcome) -> String;
}

/// What is kept of a trial besides its outcome.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Witness<'a> {
    pub trace: Option<&'a Path>,
    /// Print what the terminals show, and each action, on standard error.
    pub log: bool,
}

impl Witness<'_> {
    pub const NONE: Witness<'static> = Witness { trace: None, log: false };
}

/// What came of a trial. Times are in cycles, from the start of the work.
#[derive(Clone, Default)]
pub struct Outcome {
    pub finding: Option<String>,
    pub cycles: u64,
    /// Of the machine at the end.
    pub fingerprint: u64,
    /// The number and kind of each fault that was carried out.
    pub faults: Vec<(usize, Kind)>,
    /// Those faults, and all that was done about them.
    pub actions: Vec<Timed>,
    pub takeovers: Vec<u64>,
    /// The limit at which a program that hung was given up, from the cold load.
    limit: Option<u64>,
    /// The bank's acknowledged transactions, and the longest that a teller waited for one.
    pub transactions: u64,
    pub longest_wait: u64,
}

pub struct Verdict {
    pub seed: u64,
    pub planned_faults: usize,
    pub outcome: Outcome,
    /// If it failed, what came of the fewest of its faults that also fail.
    pub shrunk: Option<Outcome>,
}

pub struct Campaign<'a> {
    pub subject: &'a dyn Subject,
    pub seeds: Range<u64>,
    /// The numbers of the faults to keep in each plan, or none for all.
    pub only: &'a [usize],
    pub shrinks: bool,
    pub workers: usize,
}

impl Campaign<'_> {
    /// Gives each seed's verdict to `report`, in order, until that has had enough.
    pub fn run(&self, mut report: impl FnMut(Verdict) -> Result<ControlFlow<()>>) -> Result {
        let seeds = Mutex::new(self.seeds.clone());
        let unclaimed = || seeds.lock().unwrap_or_else(PoisonError::into_inner);
        let (sender, verdicts) = mpsc::sync_channel(self.workers);
        std::thread::scope(|scope| {
            for sender in vec![sender; self.workers] {
                let work = move || {
                    let mut seeds = std::iter::from_fn(|| unclaimed().next());
                    seeds.try_for_each(|seed| sender.send((seed, self.judge(seed))).ok())
                };
                let builder = std::thread::Builder::new().stack_size(WORKER_STACK_BYTES);
                builder.spawn_scoped(scope, work).map_err(crate::failure::Failure::input)?;
            }
            let (mut early, mut next) = (BTreeMap::new(), self.seeds.start);
            for (seed, verdict) in verdicts {
                early.insert(seed, verdict);
                while let Some(verdict) = early.remove(&next) {
                    if report(verdict?)?.is_break() {
                        return Ok(());
                    }
                    next += 1;
                }
            }
            Ok(())
        })
    }

    fn plan(&self, seed: u64, only: &[usize]) -> Result<Vec<Strike>> {
        let mut strikes = self.subject.plan(seed)?;
        strikes.retain(|strike| only.is_empty() || only.contains(&strike.number));
        Ok(strikes)
    }

    fn judge(&self, seed: u64) -> Result<Verdict> {
        let strikes = self.plan(seed, self.only)?;
        let outcome = self.subject.try_out(seed, &strikes, Witness::NONE)?;
        let shrunk = match outcome.finding {
            Some(_) if self.shrinks => Some(self.shrink(seed, outcome.clone())?),
            Some(_) => Some(outcome.clone()),
            None => None,
        };
        Ok(Verdict { seed, planned_faults: strikes.len(), outcome, shrunk })
    }

    /// Tries each fault alone, the last first, and failing that leaves out one at a time until none
    /// can be spared.
    fn shrink(&self, seed: u64, mut failure: Outcome) -> Result<Outcome> {
        let fails = |only: &[usize]| {
            let outcome = self.subject.try_out(seed, &self.plan(seed, only)?, Witness::NONE)?;
            Result::Ok(Some(outcome).filter(|it| it.finding.is_some()))
        };
        let mut has_tried_alone = false;
        'smaller: while failure.faults.len() > 1 {
            let numbers = failure.numbers();
            let alone = numbers.iter().rev().filter(|_| !has_tried_alone).map(|&it| vec![it]);
            let without = |gone| numbers.iter().copied().filter(|it| it != gone).collect();
            for only in alone.chain(numbers.iter().map(without)).collect::<Vec<Vec<usize>>>() {
                if let Some(smaller) = fails(&only)? {
                    (failure, has_tried_alone) = (smaller, true);
                    continue 'smaller;
                }
            }
            break;
        }
        Ok(failure)
    }

    /// Runs a trial again, for a witness.
    pub fn replay(&self, seed: u64, only: &[usize], witness: Witness) -> Result {
        self.subject.try_out(seed, &self.plan(seed, only)?, witness).map(drop)
    }
}

impl Outcome {
    pub fn numbers(&self) -> Vec<usize> {
        self.faults.iter().map(|&(number, _)| number).collect()
    }
}

/// Quotes words for a POSIX shell, so that none of them is taken for anything but text.
fn shell_line(words: &[OsString]) -> String {
    let quoted = words.iter().map(|word| {
        let bytes = word.as_encoded_bytes();
        match str::from_utf8(bytes)
            .ok()
            .filter(|text| !text.contains(|it: char| it.is_control() && it != '\t'))
        {
            Some(text) => shlex::try_quote(text).unwrap_or_default().into_owned(),
            None => format!("$'{}'", bytes.escape_ascii()),
        }
    });
    quoted.collect::<Vec<_>>().join(" ")
}
