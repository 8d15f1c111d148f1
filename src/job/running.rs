//! A job from its start to its end, as `run` and `debug` both have it.

use std::path::PathBuf;

use super::{Ending, HOME_TERMINAL, JobOptions, Watch, with_host_line_end};
use crate::failure::{Failure, Result};
use crate::host;
use crate::system::action::Timed;
use crate::system::{Activity, MachineOptions, System};

#[derive(clap::Args)]
pub struct RunOptions {
    /// TAL sources and objects, or one linked program
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Do something TIME after the program starts, such as '2s fail bus x'
    #[arg(long, value_name = "TIME ACTION")]
    fault: Vec<Timed>,
    #[command(flatten)]
    pub job: JobOptions,
    #[command(flatten)]
    machine: MachineOptions,
}

pub struct Job {
    pub system: System,
    pub watch: Watch,
    /// Those that wait for the program to start.
    faults: Vec<Timed>,
}

/// What the user is to see of an activity.
#[derive(Default)]
pub struct Shown {
    pub output: Vec<u8>,
    pub news: Vec<u8>,
    pub backtrace: Option<String>,
}

impl Shown {
    fn of(activity: Activity, watch: &mut Watch) -> Shown {
        let mut shown = Shown::default();
        match activity {
            Activity::Output { terminal: HOME_TERMINAL, bytes, .. } => {
                shown.output = with_host_line_end(bytes);
            }
            Activity::Output { terminal, bytes, backtrace } if terminal == watch.console => {
                (shown.news, shown.backtrace) = (watch.take_output(&bytes), backtrace);
            }
            Activity::InputWanted { terminal } if terminal == watch.console => watch.saw_read(),
            _ => {}
        }
        shown
    }

    pub fn print(self) -> Result {
        host::warn(self.news);
        host::warn(self.backtrace.unwrap_or_default());
        host::print(&self.output)
    }
}

impl RunOptions {
    /// Loads every processor, and has the command that runs the program typed.
    pub fn start(&self) -> Result<Job> {
        let (mut system, command) = self.job.load(&self.files, &self.machine)?;
        for Timed(_, action) in &self.fault {
            let checked = system.check(action);
            checked.map_err(|mistake| Failure::Usage(format!("--fault: {mistake}")))?;
        }
        super::reload(&mut system)?;
        system.type_line(&command);
        Ok(Job { watch: Watch::new(system.console), system, faults: self.fault.clone() })
    }

    /// What came of the program, given what came of `serving` its terminals.
    pub fn outcome(&self, job: &Job, serving: Result) -> Result {
        match serving {
            // A process with a name may have lived on in a backup.
            Err(down @ Failure::Down(_))
                if job.watch.has_started()
                    && self.job.name.is_none()
                    && !job.system.machine.is_loaded(self.job.cpu()) =>
            {
                host::warn(down.report());
                Ending::Lost.outcome()
            }
            served => served.and(job.watch.ending.map_or(Ok(()), Ending::outcome)),
        }
    }
}

impl Job {
    pub fn fork(&self) -> Job {
        Job { system: self.system.fork(), watch: self.watch.clone(), faults: self.faults.clone() }
    }

    /// Takes anything but the program's wish for input.
    pub fn hear(&mut self, activity: Activity) -> Result<Shown> {
        let shown = Shown::of(activity, &mut self.watch);
        if self.watch.has_started() {
            self.faults.drain(..).try_for_each(|timed| self.system.arrange(timed))?;
        }
        Ok(shown)
    }

    /// Once the program has ended, prints what the console still has to say.
    pub fn finish(&mut self) -> Result {
        self.system.stop(|activity| Shown::of(activity, &mut self.watch).print())
    }
}
