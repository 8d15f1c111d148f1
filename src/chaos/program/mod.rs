//! A campaign on the user's program.
//!
//! The run without faults leaves copies of the system along the way, and each seed starts from the
//! last one before its first fault.

mod progress;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use taltc_emu::format_time;

use super::checks::{self, Check};
use super::kind::{Kind, Targets};
use super::plan::{Planner, Strike};
use super::trial::{Step, Stop, Trial, Workload};
use super::{Outcome, SECOND, Subject, Witness, shell_line};
use crate::failure::{Failure, Result};
use crate::host;
use crate::job::{self, Ending, JobOptions};
use crate::storage::names::Name;
use crate::system::inspect::{INTERPRETER, Inspector};
use crate::system::{Activity, MachineOptions, System, seconds};
use progress::{INPUT, Progress, quoted};

/// The most processors' memories that the copies may hold, at half a megabyte each.
const COPIED_MEMORIES: usize = 128;
/// A program hangs if, after a fault, it takes this much longer than twice its whole time without.
const GRACE_CYCLES: u64 = 120 * SECOND;
/// How long after a repair a pair has to make a new backup, before the next fault comes anyway.
const BACKUP_CYCLES: u64 = 20 * SECOND;

/// What is asked of a campaign.
pub struct Request<'a> {
    pub files: &'a [PathBuf],
    pub job: &'a JobOptions,
    pub machine: MachineOptions,
    pub kinds: Vec<Kind>,
    pub faults: usize,
    pub window: Option<Range<u64>>,
    pub same_output: bool,
    pub same_files: &'a [String],
}

/// Lets the program run to its end and the system come to rest, and checks both.
fn finish(trial: &mut Trial<Progress>, steps: Step) -> Step {
    match steps.and_then(|()| trial.wait_until(u64::MAX)) {
        Ok(()) | Err(Stop::Ended) => {}
        stop => return stop,
    }
    let mut activities = Vec::new();
    trial.system.stop(|activity| {
        activities.push(activity);
        Ok(())
    })?;
    activities.into_iter().try_for_each(|activity| trial.hear(activity))?;
    trial.check_halts()?;
    trial.workload.verdict()?;
    Ok(checks::volumes(&trial.system)?)
}

pub struct Program<'a> {
    request: Request<'a>,
    inspector: Inspector,
    targets: Targets,
    /// The cycle at which the program starts.
    start: u64,
    /// How long it takes without faults.
    length: u64,
    window: Range<u64>,
    /// The names that have two members at some time in that run.
    pairs: BTreeSet<String>,
    /// In order of time, the first at the start.
    copies: Vec<(System, Progress)>,
    /// What the run without faults printed, and left in the files that are to be compared.
    output: Option<Vec<u8>>,
    contents: Vec<(&'a str, Name, Vec<u8>)>,
}

impl<'a> Program<'a> {
    /// Runs the program without faults.
    pub fn new(request: Request<'a>) -> Result<Program<'a>> {
        let (system, mut progress) = start(&request)?;
        let (inspector, start) = (Inspector::new(&system)?, system.machine.now());
        let names = request.same_files.iter().map(|text| Name::parse(text, &system.configuration));
        let names: Vec<Name> = names.collect::<Result<_>>()?;
        let mut trial =
            Trial::new(system.fork(), progress.clone(), &inspector, start, Witness::NONE)?;
        let (mut ended, mut pairs) = (Ok(()), BTreeSet::new());
        while ended.is_ok() {
            let named = inspector.named_processes(&trial.system.machine);
            pairs.extend(named.into_iter().filter(|(_, it)| it.len() > 1).map(|(name, _)| name));
            ended = trial.wait(SECOND / 10);
        }
        pairs.remove(INTERPRETER);
        let length = trial.now() - start;
        let finished = finish(&mut trial, ended);
        let targets = Targets::new(&system.configuration, &system.machine, &trial.system.machine);
        let output = trial.workload.output.take();
        let contents = request.same_files.iter().zip(names).map(|(text, name)| {
            let absent = || Failure::input(format!("--same-file: the program leaves no {text}"));
            Ok((
                text.as_str(),
                name,
                trial.system.read_file(name.volume, name.file).ok_or_else(absent)?,
            ))
        });
        let contents: Result<_> = contents.collect();
        if let Some(finding) = trial.conclude(finished)?.finding {
            let finding = match start + length >= system.limit {
                true => format!(
                    "the program does not end within the --limit of {}",
                    format_time(system.limit)
                ),
                false => finding,
            };
            return Err(Failure::input(format!("even without faults, {finding}")));
        }

        let window = request.window.clone().unwrap_or(0..length);
        if window.start + 2 >= length {
            return Err(Failure::input(format!(
                "--window starts at {}, but the program has ended by {:.3}s",
                format_time(window.start),
                seconds(length)
            )));
        }
        progress.patience = 2 * length + GRACE_CYCLES;
        let first_share = (window.end.min(length) - window.start) / request.faults as u64;
        let first_faults = start + window.start..start + window.start + first_share;
        let copies = copies(system, progress, &inspector, first_faults)?;
        let window = window.start..window.end.min(length);
        Ok(Program {
            request,
            inspector,
            targets,
            start,
            length,
            window,
            pairs,
            copies,
            output,
            contents: contents?,
        })
    }

    fn endure(&self, trial: &mut Trial<Progress>, strikes: &[Strike]) -> Step {
        // Faults make a run longer, so after the first, only a window that was given has an end.
        let end = self.request.window.as_ref().map_or(u64::MAX, |it| self.start + it.end);
        for (place, strike) in strikes.iter().enumerate() {
            let latest = if place == 0 { end.min(self.start + self.length) } else { end };
            if !trial.strike(strike, latest)? || place + 1 == strikes.len() {
                break;
            }
            trial.mend(strike)?;
            trial.recover(None)?;
            trial.wait_for(BACKUP_CYCLES, |trial| self.unprotected(trial).is_none())?;
            trial.workload.unprotected = self.unprotected(trial);
            let now = trial.now();
            trial.workload.excuse(&mut trial.system, now);
        }
        Ok(())
    }

    /// The name of a pair that is running without a backup.
    fn unprotected(&self, trial: &Trial<Progress>) -> Option<String> {
        let named = self.inspector.named_processes(&trial.system.machine);
        let lacks =
            |name: &&String| named.contains_key(*name) && checks::pair(name, &named).is_err();
        self.pairs.iter().find(lacks).cloned()
    }

    fn compare(&self, trial: &Trial<Progress>) -> Check {
        if let (Some(expected), Some(output)) = (&self.output, &trial.workload.output) {
            let lines = |bytes| {
                <[u8]>::split_inclusive(bytes, |&byte| byte == b'\n').map(Some).chain([None])
            };
            let pairs = lines(output).zip(lines(expected)).zip(1..);
            if let Some((lines, number)) = pairs.into_iter().find(|((one, other), _)| one != other)
            {
                let [found, expected] =
                    [lines.0, lines.1].map(|it| it.map_or("nothing".to_owned(), quoted));
                return Err(format!(
                    "line {number} of the output is {found}, and without faults {expected}"
                ));
            }
        }
        for (text, name, expected) in &self.contents {
            match trial.system.read_file(name.volume, name.file) {
                Some(found) if found == *expected => {}
                Some(found) => {
                    let same = found.iter().zip(expected).take_while(|(one, other)| one == other);
                    return Err(format!(
                        "{text} differs from byte {} on; it has {} bytes, and without faults {}",
                        same.count(),
                        found.len(),
                        expected.len()
                    ));
                }
                None => return Err(format!("{text} is missing")),
            }
        }
        Ok(())
    }
}

/// Boots a system, and runs it until the interpreter says that the program has started.
fn start(request: &Request) -> Result<(System, Progress)> {
    let (system, command) = request.job.load(request.files, &request.machine)?;
    let mut system = system.fork();
    job::reload(&mut system)?;
    system.type_line(&command);
    let mut progress = Progress::new(system.console, request.same_output);
    while !progress.watch.has_started() {
        match system.run(u64::MAX)? {
            Some(Activity::Output { terminal, bytes, .. }) if terminal == system.console => {
                host::warn(progress.watch.take_output(&bytes));
            }
            Some(activity) => progress.take(&mut system, activity)?,
            None => {}
        }
        progress.watch.ending.map_or(Ok(()), Ending::outcome)?;
    }
    Ok((system, progress))
}

/// Runs without faults again, and keeps copies from the start and from all through `span`.
fn copies(
    system: System,
    progress: Progress,
    inspector: &Inspector,
    span: Range<u64>,
) -> Result<Vec<(System, Progress)>> {
    let (start, cpus) = (system.machine.now(), system.configuration.processors.len());
    let count = (COPIED_MEMORIES / cpus).min(16) as u64;
    let mut trial = Trial::new(system, progress, inspector, start, Witness::NONE)?;
    let mut copies = Vec::new();
    let times = (0..count).map(|place| span.start + (span.end - span.start) / count * place);
    for time in [start].into_iter().chain(times) {
        if trial.wait_until(time).is_ok() {
            copies.push((trial.system.fork(), trial.workload.clone()));
        }
    }
    Ok(copies)
}

impl Subject for Program<'_> {
    fn plan(&self, seed: u64) -> Result<Vec<Strike>> {
        let planner = Planner::new(&self.targets, &self.request.kinds, seed);
        let window = self.window.start..self.window.end - 2;
        Ok(planner.spread(self.request.faults, &window))
    }

    fn try_out(&self, seed: u64, strikes: &[Strike], witness: Witness) -> Result<Outcome> {
        let first =
            strikes.first().filter(|_| witness == Witness::NONE).map_or(0, |it| it.earliest);
        let usable = self.copies.partition_point(|(it, _)| it.machine.now() <= self.start + first);
        let (system, progress) = &self.copies[usable - 1];
        let mut trial =
            Trial::new(system.fork(), progress.clone(), &self.inspector, self.start, witness)?;
        trial.system.machine.reseed(seed);
        let endured = self.endure(&mut trial, strikes);
        let steps = finish(&mut trial, endured).and_then(|()| Ok(self.compare(&trial)?));
        trial.outcome.limit = Some(trial.system.limit).filter(|&limit| trial.now() >= limit);
        trial.conclude(steps)
    }

    fn command(&self, seed: u64, outcome: &Outcome) -> String {
        let Request { files, job, .. } = self.request;
        let mut words: Vec<OsString> = vec!["taltc".into(), "run".into()];
        words.extend(files.iter().map(OsString::from).chain(job.words()));
        let faults = outcome.actions.iter().map(|timed| ("--fault", timed.to_string()));
        let limit = outcome.limit.map(|limit| ("--limit", format_time(limit)));
        let options = [("--seed", seed.to_string())].into_iter().chain(faults).chain(limit);
        words.extend(options.flat_map(|(option, value)| [option.into(), value.into()]));
        words.extend(
            (!job.text.is_empty()).then(|| "--".into()).into_iter().chain(job.text.clone()),
        );
        let input = match INPUT.get() {
            Some(input) if input.is_empty() => " < /dev/null",
            Some(_) => "  # with the same standard input",
            None => "",
        };
        shell_line(&words) + input
    }
}
