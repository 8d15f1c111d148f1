//! A run that can go back to any earlier moment, by replaying from a copy of the system.
//!
//! Invariant: the copies are all from the past, and between one and the next the user has changed nothing.
//! Going back drops the later ones, and so undoes whatever the user did after that moment.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use taltc_emu::{CYCLES_PER_SECOND, Machine, Probe};

use crate::failure::{About, Failure, Result};
use crate::host;
use crate::host::keyboard;
use crate::job::{HOME_TERMINAL, Job, Shown};
use crate::system::action::Timed;
use crate::system::inspect::Pid;
use crate::system::{Activity, backtrace};

/// How often a run pauses, to be copied or interrupted.
const PAUSE_CYCLES: u64 = CYCLES_PER_SECOND / 4;
/// Replaying this many instructions under a probe takes a small part of a second.
const SPACING_MOMENTS: u64 = 1_000_000;
/// The most processors' memories that the copies may hold, at half a megabyte each.
const COPIED_MEMORIES: usize = 256;

/// A place in a run. The cycle only lets most of the way there be run at full speed.
#[derive(Clone, Copy)]
pub struct Instant {
    pub moment: u64,
    cycle: u64,
}

impl Instant {
    pub fn of(machine: &Machine) -> Instant {
        Instant { moment: machine.moment(), cycle: machine.now() }
    }
}

struct Copy {
    job: Job,
    at: Instant,
    lines_typed: usize,
    /// What the user has just done, if that is why it was taken.
    action: Option<Timed>,
}

/// Why a run has stopped.
pub enum Pause {
    Probed,
    /// With the console's report.
    Trapped(Pid, String),
    Interrupted,
    /// With the failure that ended the run, if the program's end did not.
    Ended(Option<Failure>),
}

pub struct Timeline {
    pub job: Job,
    /// In order of time, the first from before the program starts.
    copies: Vec<Copy>,
    /// Every line that the program has been given. An empty one is the end of its input.
    lines: Vec<Vec<u8>>,
    lines_typed: usize,
    /// The rest of the file that it reads, if it does not share standard input.
    input: Option<VecDeque<Vec<u8>>>,
    /// The moment at which the run ended, if it has.
    end: Option<u64>,
    is_interrupted: Arc<AtomicBool>,
}

impl Timeline {
    pub fn new(job: Job) -> Result<Timeline> {
        let is_interrupted = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&is_interrupted))
            .map_err(Failure::input)?;
        let (copies, lines) = (Vec::new(), Vec::new());
        let mut timeline =
            Timeline { job, copies, lines, lines_typed: 0, input: None, end: None, is_interrupted };
        timeline.take_copy(None);
        Ok(timeline)
    }

    pub fn machine(&self) -> &Machine {
        &self.job.system.machine
    }

    pub fn moment(&self) -> u64 {
        self.end.unwrap_or_else(|| self.machine().moment())
    }

    pub fn beginning(&self) -> Instant {
        self.copies[0].at
    }

    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    /// Goes back to before the program starts, and forgets what it has read.
    pub fn restart(&mut self, input: Option<&[u8]>) {
        if self.moment() > self.beginning().moment {
            self.copies.truncate(1);
            self.restore(0);
        }
        self.lines.clear();
        let lines =
            |bytes: &[u8]| bytes.split_inclusive(|&it| it == b'\n').map(Vec::from).collect();
        self.input = input.map(lines);
    }

    pub fn act(&mut self, timed: Timed) -> Result {
        self.job.system.arrange(timed.clone())?;
        self.take_copy(Some(timed));
        Ok(())
    }

    /// Runs on, and prints what the terminals show.
    pub fn advance(&mut self, probe: Option<Probe>) -> Result<Pause> {
        self.is_interrupted.store(false, Relaxed);
        let failure = match self.drive(u64::MAX, probe, true) {
            Ok(Pause::Ended(_)) => {
                self.end = Some(self.moment());
                self.job.finish().err()
            }
            Err(failure @ (Failure::Down(_) | Failure::Limit { .. })) => Some(failure),
            other => return other,
        };
        self.end = Some(self.moment());
        Ok(Pause::Ended(failure))
    }

    /// Replays the past a stretch at a time, the latest first, until `search` has found something in one.
    /// It is given the machine at the stretch's start, and a way to probe all of that stretch.
    pub fn search_back<T>(
        &mut self,
        mut search: impl FnMut(&Machine, &mut dyn FnMut(Probe) -> Result) -> Result<Option<T>>,
    ) -> Result<Found<T>> {
        self.is_interrupted.store(false, Relaxed);
        let mut end = self.moment();
        for place in (0..self.copies.len()).rev() {
            let start = self.copies[place].at;
            if start.moment >= end {
                continue;
            }
            let (mut copy, mut was_interrupted) = (self.at_copy(place), false);
            let mut replay = |probe: Probe| {
                let pause = copy.replay(u64::MAX, &mut |machine, cpu, arrival| {
                    probe(machine, cpu, arrival);
                    machine.moment() >= end
                })?;
                was_interrupted = matches!(pause, Pause::Interrupted);
                Ok(())
            };
            match search(&self.copies[place].job.system.machine, &mut replay)? {
                _ if was_interrupted => return Ok(Found::Interrupted),
                Some(found) => return Ok(Found::Something(found)),
                None => end = start.moment,
            }
        }
        Ok(Found::Nothing)
    }

    /// Goes back. Gives the user's actions that this undoes.
    pub fn go_to(&mut self, target: Instant) -> Result<Vec<Timed>> {
        let kept = self.copies.partition_point(|it| it.at.moment < target.moment).max(1);
        let undone = self.copies.split_off(kept).into_iter().filter_map(|it| it.action).collect();
        self.restore(kept - 1);
        while self.machine().now() + 1 < target.cycle {
            self.drive(target.cycle - 1, None, false)?;
        }
        while self.machine().moment() < target.moment {
            let pause = self.replay(u64::MAX, &mut |it, _, _| it.moment() >= target.moment)?;
            if let Pause::Ended(_) = pause {
                break;
            }
        }
        Ok(undone)
    }

    /// A timeline for one replay.
    fn at_copy(&self, place: usize) -> Timeline {
        let Copy { job, lines_typed, .. } = &self.copies[place];
        Timeline {
            job: job.fork(),
            copies: Vec::new(),
            lines: self.lines.clone(),
            lines_typed: *lines_typed,
            input: Some(VecDeque::new()),
            end: None,
            is_interrupted: Arc::clone(&self.is_interrupted),
        }
    }

    fn restore(&mut self, place: usize) {
        let mut job = self.copies[place].job.fork();
        job.system.take_statistics_from(&mut self.job.system);
        (self.job, self.lines_typed, self.end) = (job, self.copies[place].lines_typed, None);
    }

    fn replay(&mut self, until: u64, probe: Probe) -> Result<Pause> {
        match self.drive(until, Some(probe), false) {
            Err(Failure::Down(_) | Failure::Limit { .. }) => Ok(Pause::Ended(None)),
            other => other,
        }
    }

    /// Reaching the cycle `until` counts as an interruption.
    fn drive(&mut self, until: u64, mut probe: Option<Probe>, is_live: bool) -> Result<Pause> {
        while self.job.watch.ending.is_none() {
            let system = &mut self.job.system;
            let pause = until.min((system.machine.now() / PAUSE_CYCLES + 1) * PAUSE_CYCLES);
            let activity = system.run_probed(pause, probe.as_mut().map(|it| &mut **it as Probe))?;
            let halts = system.take_halts().into_iter().filter(|_| is_live);
            halts.for_each(|halt| host::warn(format!("{halt}\n")));
            match activity {
                Some(Activity::InputWanted { terminal: HOME_TERMINAL }) => self.type_line()?,
                Some(activity) => {
                    let shown = self.job.hear(activity)?;
                    if let Some(trap) = is_live.then(|| show(shown)).transpose()?.flatten() {
                        return Ok(trap);
                    }
                }
                None if system.machine.is_suspended() => return Ok(Pause::Probed),
                None => {
                    system.require_processors()?;
                    system.silence().map_or(Ok(()), Err)?;
                    let last = self.copies.last().map_or(u64::MAX, |it| it.at.moment);
                    if self.moment().saturating_sub(last) >= SPACING_MOMENTS {
                        self.take_copy(None);
                    }
                    if pause == until || self.is_interrupted.swap(false, Relaxed) {
                        return Ok(Pause::Interrupted);
                    }
                }
            }
        }
        Ok(Pause::Ended(None))
    }

    fn type_line(&mut self) -> Result {
        if self.lines_typed == self.lines.len() {
            self.lines.push(match &mut self.input {
                Some(lines) => lines.pop_front().unwrap_or_default(),
                None => keyboard::read_line().cannot("read", Path::new("standard input"))?,
            });
        }
        crate::job::type_line(&mut self.job.system, &self.lines[self.lines_typed]);
        self.lines_typed += 1;
        Ok(())
    }

    fn take_copy(&mut self, action: Option<Timed>) {
        let at = Instant::of(self.machine());
        self.copies.push(Copy { job: self.job.fork(), at, lines_typed: self.lines_typed, action });
        if self.copies.len() * self.job.system.configuration.processors.len() <= COPIED_MEMORIES {
            return;
        }
        // The gap that is smallest for its age goes, which leaves the recent past the quickest to reach.
        let spare = (1..self.copies.len() - 1).filter(|&it| self.copies[it].action.is_none());
        let loss = |&place: &usize| {
            let [before, after] = [place - 1, place + 1].map(|it| self.copies[it].at.moment);
            (u128::from(after - before) << 32) / u128::from(at.moment - before + 1)
        };
        if let Some(place) = spare.min_by_key(loss) {
            self.copies.remove(place);
        }
    }
}

pub enum Found<T> {
    Something(T),
    Nothing,
    Interrupted,
}

/// Prints all but the report of a trap, which it gives.
fn show(shown: Shown) -> Result<Option<Pause>> {
    match backtrace::trapped_process(&shown.news).filter(|_| shown.backtrace.is_some()) {
        Some(pid) => {
            Ok(Some(Pause::Trapped(pid, String::from_utf8_lossy(&shown.news).into_owned())))
        }
        None => shown.print().map(|()| None),
    }
}
