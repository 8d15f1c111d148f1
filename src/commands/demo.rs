//! `taltc demo`: follows a script on a system that has the bank, and narrates it.
//!
//! The script is one for `taltc boot`. Its comments that start with `#>` are the narration, and those
//! before its first command are printed while Guardian is compiled.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use crossterm::style::{Attribute, Color, ContentStyle, Stylize};

use crate::console::panel;
use crate::console::script::{Audience, Script, narration, visible_order};
use crate::failure::{Failure, Result};
use crate::system::{Activity, MachineOptions};
use crate::{bank, host};

const PROCESSORS: usize = 4;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc demo
  taltc demo --panel               in real time, with every part on the screen
  taltc demo --trace bank.json     to look at in Perfetto")]
pub struct Arguments {
    /// Follow this script, and not examples/bank/demo.script. It must end with an audit that passes
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// Show it in the panel, which stays until you quit
    #[arg(long)]
    panel: bool,
    #[command(flatten)]
    machine: MachineOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let (name, text) = match &self.script {
            Some(path) => (path.display().to_string(), host::read_text(path)?),
            None => bank::file("demo", ".script")
                .map(|file| (file.name, String::from_utf8_lossy(&file.bytes).into_owned()))?,
        };
        let script = Script::parse(name, &text)?;
        if self.panel {
            panel::require_terminal()?;
            return panel::show(&mut bank::cold_load(PROCESSORS, &self.machine)?, Some(script), "");
        }
        let mut narrator = Narrator::default();
        text.lines().take_while(|line| line.starts_with('#')).try_for_each(narrate)?;
        let mut system = bank::cold_load(PROCESSORS, &self.machine)?;
        narrator.console = system.console;
        script.perform(&mut system, &mut narrator)?;
        narrator.verdict()
    }
}

fn print_line(line: &str, style: ContentStyle) -> Result {
    let is_styled = io::stdout().is_terminal() && host::wants_colour();
    let line = if is_styled { style.apply(line).to_string() } else { line.to_owned() };
    host::print(format!("{line}\n").as_bytes())
}

fn narrate(line: &str) -> Result {
    let bold = ContentStyle::new().attribute(Attribute::Bold);
    narration(line).map_or(Ok(()), |words| print_line(words, bold))
}

/// Prints the console's lines indented under the narration, and leaves out its idle prompts.
#[derive(Default)]
struct Narrator {
    console: usize,
    line: Vec<u8>,
    is_past_opening: bool,
    /// Whether each audit passed.
    audits: Vec<bool>,
}

impl Narrator {
    fn verdict(&self) -> Result {
        match self.audits.as_slice() {
            [] => Err(Failure::input("the script ran no AUDIT")),
            audits if audits.contains(&false) => Err(Failure::input("the audit did not pass")),
            _ => Ok(()),
        }
    }
}

impl Audience for Narrator {
    fn show(&mut self, activity: Activity) -> Result {
        for byte in activity.printed_at(self.console).unwrap_or_default() {
            if byte != b'\n' {
                self.line.push(byte);
                continue;
            }
            let line = String::from_utf8_lossy(&std::mem::take(&mut self.line)).into_owned();
            if let Some(has_passed) = self.audits.last_mut() {
                *has_passed |= line.starts_with(bank::AUDIT_PASSED);
            }
            if !matches!(line.trim(), "" | ":") {
                self.interject(line.trim_end())?;
            }
        }
        Ok(())
    }

    fn interject(&mut self, lines: &str) -> Result {
        lines.lines().try_for_each(|line| host::print(format!("    {line}\n").as_bytes()))
    }

    fn announce(&mut self, line: &str) -> Result {
        self.is_past_opening |= !line.starts_with('#');
        if line.trim().eq_ignore_ascii_case("AUDIT") {
            self.audits.push(false);
        }
        match visible_order(line) {
            Some(order) => {
                print_line(&format!("    [{order}]"), ContentStyle::new().with(Color::Red))
            }
            None if self.is_past_opening => narrate(line),
            None => Ok(()),
        }
    }
}
