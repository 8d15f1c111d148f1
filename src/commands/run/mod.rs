//! `taltc run`: starts a program, and connects its terminal to the standard streams.

mod terminal;

use crate::failure::Result;
use crate::job::{HOME_TERMINAL, Job, RunOptions};
use crate::system::Activity;
use terminal::Input;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc run hello.tal
  taltc run report.tal library.tal -- JAN 1977              with a startup message
  taltc run server.tal --name '$SRV' --fault '5s fail cpu 0'")]
pub struct Arguments {
    #[command(flatten)]
    options: RunOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let mut job = self.options.start()?;
        let served = serve(&mut job);
        self.options.outcome(&job, served)
    }
}

/// Serves the terminals until the interpreter says how the program ended.
fn serve(job: &mut Job) -> Result {
    let (mut input, mut until) = (Input::default(), u64::MAX);
    while job.watch.ending.is_none() {
        match job.system.run(until)? {
            None | Some(Activity::InputWanted { terminal: HOME_TERMINAL }) => {
                until = input.supply(&mut job.system)?
            }
            Some(activity) => job.hear(activity)?.print()?,
        }
    }
    job.finish()
}
