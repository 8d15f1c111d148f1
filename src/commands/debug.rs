//! `taltc debug`: reads the debugger's commands from a terminal or a pipe.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::path::Path;

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::debugger::{Debugger, Lens};
use crate::failure::{About, Failure, Result};
use crate::host;
use crate::host::keyboard;
use crate::job::RunOptions;

const PROMPT: &str = "(taltc) ";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc debug hello.tal                                     `help` there lists the commands
  taltc debug pair.tal --name '$P' --seed 5 --fault '7s fail cpu 0'   a failure that chaos found
  printf 'break add\\nrun\\nbacktrace\\n' | taltc debug sums.tal")]
pub struct Arguments {
    #[command(flatten)]
    options: RunOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let job = self.options.start()?;
        let lens = Lens::new(&self.options, &job)?;
        let mut debugger = Debugger::new(&lens, job)?;
        let mut editor = io::stdin().is_terminal().then(DefaultEditor::new).transpose();
        let editor = editor.as_mut().map_err(Failure::input)?;
        if editor.is_some() {
            host::warn("Type `help` for the commands, and `run` to start.\n");
        }
        let mut previous = String::new();
        loop {
            let line = match editor {
                Some(editor) => prompt(editor, &mut previous)?,
                None => piped()?,
            };
            if line.map_or(Ok(ControlFlow::Break(())), |line| debugger.obey(&line))?.is_break() {
                return Ok(());
            }
        }
    }
}

fn piped() -> Result<Option<String>> {
    let line = keyboard::read_line().cannot("read", Path::new("standard input"))?;
    Ok((!line.is_empty()).then(|| host::decode(&line).0))
}

/// An empty line repeats a command that moves or lists.
fn prompt(editor: &mut DefaultEditor, previous: &mut String) -> Result<Option<String>> {
    match editor.readline(PROMPT) {
        Ok(line) if line.trim().is_empty() => Ok(Some(previous.clone())),
        Ok(line) => {
            *previous = Debugger::repetition_of(&line).to_owned();
            editor.add_history_entry(&line).map_err(Failure::input)?;
            Ok(Some(line))
        }
        Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
        Err(ReadlineError::Eof) => Ok(None),
        Err(error) => Err(error).cannot("read", Path::new("standard input")),
    }
}
