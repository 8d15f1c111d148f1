//! `taltc run`: starts a program, and connects its terminal to the standard streams.

mod terminal;

use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::host;
use crate::job::{self, Ending, HOME_TERMINAL, JobOptions, Watch, with_host_line_end};
use crate::system::action::Timed;
use crate::system::{Activity, MachineOptions, System};
use terminal::Input;

#[derive(clap::Args)]
pub struct Arguments {
    /// TAL sources and objects, or one linked program
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Do something TIME after the program starts, such as '2s fail bus x'
    #[arg(long, value_name = "TIME ACTION")]
    fault: Vec<Timed>,
    #[command(flatten)]
    job: JobOptions,
    #[command(flatten)]
    machine: MachineOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let (mut system, command) = self.job.load(&self.files, &self.machine)?;
        for Timed(_, action) in &self.fault {
            system
                .check(action)
                .map_err(|mistake| Failure::Usage(format!("--fault: {mistake}")))?;
        }
        job::reload(&mut system)?;
        system.type_line(&command);
        let mut watch = Watch::new(system.console);
        match attend(&mut system, &mut watch, self.fault) {
            // A process with a name may have lived on in a backup.
            Err(down @ Failure::Down(_))
                if watch.has_started()
                    && self.job.name.is_none()
                    && !system.machine.is_loaded(self.job.cpu()) =>
            {
                host::warn(down.report());
                Ending::Lost.outcome()
            }
            served => served.and(watch.ending.map_or(Ok(()), Ending::outcome)),
        }
    }
}

fn show(activity: Activity, watch: &mut Watch) -> Result {
    match activity {
        Activity::Output { terminal: HOME_TERMINAL, bytes, .. } => {
            return host::print(&with_host_line_end(bytes));
        }
        Activity::Output { terminal, bytes, backtrace } if terminal == watch.console => {
            host::warn(watch.take_output(&bytes));
            host::warn(backtrace.unwrap_or_default());
        }
        Activity::InputWanted { terminal } if terminal == watch.console => watch.saw_read(),
        _ => {}
    }
    Ok(())
}

/// Serves the terminals until the interpreter says how the program ended.
fn attend(system: &mut System, watch: &mut Watch, mut faults: Vec<Timed>) -> Result {
    let (mut input, mut until) = (Input::default(), u64::MAX);
    while watch.ending.is_none() {
        match system.run(until)? {
            None | Some(Activity::InputWanted { terminal: HOME_TERMINAL }) => {
                until = input.supply(system)?
            }
            Some(activity) => show(activity, watch)?,
        }
        if watch.has_started() {
            faults.drain(..).try_for_each(|timed| system.arrange(timed))?;
        }
    }
    system.stop(|activity| show(activity, watch))
}
