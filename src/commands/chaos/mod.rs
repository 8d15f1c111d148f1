//! `taltc chaos`: runs a campaign, and reports on it.

mod summary;

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use taltc_emu::{CYCLES_PER_SECOND, parse_time};

use crate::chaos::{Bank, BankRequest, Campaign, Kind, Program, Request, Subject, Witness};
use crate::failure::{Failure, Result};
use crate::host;
use crate::job::JobOptions;
use crate::system::{EngineOption, MachineOptions};
use summary::{Finding, Summary};

const BANK_FAULTS: u16 = 10;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc chaos server.tal --name '$SRV' --window 2s..10s   one fault in each of 100 runs
  taltc chaos job.tal --faults 3 --same-file '$DATA.JOB.OUT' --name '$JOB'
  taltc chaos --seeds 0..20                               Guardian, running the bank")]
pub struct Arguments {
    /// TAL sources and objects, or one linked program [default: the bank]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// From A up to B, but not B itself
    #[arg(long, value_name = "A..B", default_value = "0..100", value_parser = parse_seeds)]
    seeds: Range<u64>,
    /// How many faults a seed has, up to 10,000 [default: 1; for the bank 10, and some more during repairs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    faults: Option<u16>,
    /// When they may come, from the program's start, such as 2s..10s [default: the whole run]
    #[arg(long, value_name = "T1..T2", value_parser = parse_window, requires = "files")]
    window: Option<Range<u64>>,
    /// Draw only from these kinds of fault
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    kinds: Vec<Kind>,
    /// Give the bank double faults and total losses of power too
    #[arg(long, conflicts_with = "files")]
    beyond: bool,
    /// Also fail a seed whose output differs from that of the run without faults
    #[arg(long, requires = "files")]
    same_output: bool,
    /// Likewise for a disc file, as the program leaves it
    #[arg(long, value_name = "NAME", requires = "files")]
    same_file: Vec<String>,
    /// The longest that the run without faults may take, from the cold load
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = parse_time)]
    limit: u64,
    #[command(flatten)]
    job: JobOptions,
    #[command(flatten)]
    engine: EngineOption,

    /// Print one JSON report, and nothing else
    #[arg(long, help_heading = "Reporting")]
    json: bool,
    /// Trace the first seed that fails, or else the first, for Perfetto
    #[arg(long, value_name = "FILE", help_heading = "Reporting")]
    trace: Option<PathBuf>,
    /// Print that seed's terminals and faults on standard error, with their times
    #[arg(long, help_heading = "Reporting")]
    log: bool,
    /// Stop at the first seed that fails
    #[arg(long, help_heading = "Reporting")]
    fail_fast: bool,
    /// Report a failure with all its faults, and do not look for fewer
    #[arg(long, help_heading = "Reporting")]
    no_shrink: bool,
    /// Carry out only these of each seed's faults, counted from 1
    #[arg(long, value_name = "N,...", value_delimiter = ',', help_heading = "Reporting")]
    only: Vec<usize>,
    /// How many seeds to run at once, up to 1024 [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

fn parse_range(
    text: &str,
    example: &str,
    parse: impl Fn(&str) -> std::result::Result<u64, String>,
) -> std::result::Result<Range<u64>, String> {
    let (start, end) =
        text.split_once("..").ok_or(format!("expected a range, such as {example}"))?;
    let range = parse(start.trim())?..parse(end.trim())?;
    if range.is_empty() {
        Err("the range is empty, since it leaves out its end".to_owned())
    } else {
        Ok(range)
    }
}

fn parse_seeds(text: &str) -> std::result::Result<Range<u64>, String> {
    parse_range(text, "0..100", |it| {
        it.parse().map_err(|_| format!("{it:?} is not a seed, which is a whole number"))
    })
}

fn parse_window(text: &str) -> std::result::Result<Range<u64>, String> {
    let window = parse_range(text, "2s..10s", |it| {
        if it == "0" { Ok(0) } else { parse_time(it).map_err(|error| error.to_string()) }
    })?;
    if window.end - window.start < CYCLES_PER_SECOND / 1_000_000 {
        return Err("a window must last at least 1us".to_owned());
    }
    Ok(window)
}

impl Arguments {
    pub fn execute(self) -> Result {
        let (job, kinds) = (&self.job, self.kinds()?);
        let machine = MachineOptions {
            limit: Some(self.limit),
            engine: self.engine,
            ..MachineOptions::default()
        };
        let is_bank = self.files.is_empty();
        let faults = usize::from(self.faults.unwrap_or(if is_bank { BANK_FAULTS } else { 1 }));
        // Each of the bank's faults may be followed by one that overlaps it.
        let most = if is_bank { 2 * faults } else { faults };
        if let Some(number) = self.only.iter().find(|number| !(1..=most).contains(number)) {
            return Err(Failure::Usage(format!(
                "--only {number}: a seed's faults are 1 to {most}"
            )));
        }
        if is_bank {
            let is_beyond = self.beyond;
            let words = self.plan_words();
            return self.conduct(&Bank::new(BankRequest {
                job,
                machine,
                kinds,
                faults,
                is_beyond,
                words,
            }));
        }
        self.conduct(&Program::new(Request {
            files: &self.files,
            job,
            machine,
            kinds,
            faults,
            window: self.window.clone(),
            same_output: self.same_output,
            same_files: &self.same_file,
        })?)
    }

    fn kinds(&self) -> Result<Vec<Kind>> {
        if self.kinds.contains(&Kind::Blackout) && !self.beyond {
            return Err(Failure::Usage("--kinds blackout needs --beyond".to_owned()));
        }
        let is_wanted = |kind: &Kind| match self.kinds.is_empty() {
            true => self.beyond || *kind != Kind::Blackout,
            false => self.kinds.contains(kind),
        };
        Ok(Kind::value_variants().iter().copied().filter(is_wanted).collect())
    }

    fn plan_words(&self) -> Vec<String> {
        let kinds: Vec<String> = self.kinds.iter().map(|kind| kind.name()).collect();
        let faults = self.faults.map(|count| ["--faults".to_owned(), count.to_string()]);
        let kinds = (!kinds.is_empty()).then(|| ["--kinds".to_owned(), kinds.join(",")]);
        faults
            .into_iter()
            .chain(kinds)
            .flatten()
            .chain(self.beyond.then(|| "--beyond".to_owned()))
            .collect()
    }

    fn conduct(&self, subject: &dyn Subject) -> Result {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let campaign = Campaign {
            subject,
            seeds: self.seeds.clone(),
            only: &self.only,
            shrinks: !self.no_shrink,
            workers: self.jobs.map_or(cores, usize::from),
        };
        // A mistake in the path is better found now than after an hour.
        self.trace.as_deref().map_or(Ok(()), crate::system::check_trace_path)?;
        let (mut summary, mut findings, mut exhibit) = (Summary::default(), Vec::new(), None);
        let progress = progress_bar(&self.seeds);
        let is_interrupted = catch_interrupt()?;
        let ran = campaign.run(|verdict| {
            summary.add(&verdict);
            progress.set_message(format!("{} faults, {} failed", summary.faults(), summary.failed));
            progress.inc(1);
            let (seed, Some(shrunk)) = (verdict.seed, verdict.shrunk) else {
                return Ok(stop_if(is_interrupted.load(Relaxed)));
            };
            exhibit.get_or_insert((seed, shrunk.numbers()));
            let command = subject.command(seed, &shrunk);
            let finding = Finding { seed, faults: verdict.outcome.faults.len(), shrunk, command };
            if self.json {
                findings.push(finding);
            } else {
                progress.suspend(|| host::print(finding.text().as_bytes()))?;
            }
            Ok(stop_if(self.fail_fast || is_interrupted.load(Relaxed)))
        });
        progress.finish_and_clear();

        let witness = Witness { trace: self.trace.as_deref(), log: self.log };
        let (seed, only) = exhibit.unwrap_or((self.seeds.start, self.only.clone()));
        let report = if self.json { summary.json(&self.seeds, &findings) } else { summary.text() };
        let reported = ran.and_then(|()| match witness {
            Witness::NONE => host::print(report.as_bytes()),
            _ => campaign.replay(seed, &only, witness).and(host::print(report.as_bytes())),
        });
        match reported {
            // A reader that has gone away must not turn a failed campaign into a success.
            Ok(()) | Err(Failure::OutputClosed) if summary.failed > 0 => Err(Failure::REPORTED),
            Ok(()) if is_interrupted.load(Relaxed) => Err(Failure::Interrupted),
            reported => reported,
        }
    }
}

fn stop_if(condition: bool) -> ControlFlow<()> {
    if condition { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

/// The first Ctrl-C lets the seeds in hand finish and be reported, and a second ends the process.
fn catch_interrupt() -> Result<Arc<AtomicBool>> {
    let (flag, status) = (Arc::new(AtomicBool::new(false)), Failure::Interrupted.status().into());
    signal_hook::flag::register_conditional_shutdown(SIGINT, status, Arc::clone(&flag))
        .and_then(|_| signal_hook::flag::register(SIGINT, Arc::clone(&flag)))
        .map_err(Failure::input)?;
    Ok(flag)
}

/// It is drawn on standard error, and only if that is a terminal.
fn progress_bar(seeds: &Range<u64>) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} seeds, {msg}, {eta} left");
    let bar = ProgressBar::new(seeds.end - seeds.start).with_message("0 faults, 0 failed");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.tick();
    bar
}
