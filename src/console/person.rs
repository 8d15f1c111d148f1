//! A person at the console, on a real terminal.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};

use super::maintenance::{self, Prompt, Response};
use super::open_line::OpenLine;
use super::{as_console_key, control};
use crate::failure::{Failure, Result};
use crate::host;
use crate::system::{Activity, GLANCE_CYCLES, System, Tempo};

/// What comes from the keyboard's thread.
enum Typed {
    Keys(Vec<u8>),
    Break,
    /// The maintenance prompt has opened or closed. While it is open, the console's output is held.
    Maintenance(bool),
    /// A line at that prompt, which waits to hear that it has been obeyed.
    Order(String, Sender<()>),
    Stop,
}

/// Hands every key to this program, until it is dropped or the program is told to end.
struct RawMode {
    terminated: Arc<AtomicBool>,
}

fn restore_terminal() {
    // If this fails the terminal has gone, and there is nothing to restore.
    let _ = crossterm::terminal::disable_raw_mode();
}

/// Lets LF go on starting a new line, as the line editor and every message expect.
#[cfg(unix)]
fn keep_line_ends() -> io::Result<()> {
    use rustix::termios::{OptionalActions, OutputModes, tcgetattr, tcsetattr};
    let mut modes = tcgetattr(io::stdin())?;
    modes.output_modes |= OutputModes::OPOST;
    Ok(tcsetattr(io::stdin(), OptionalActions::Now, &modes)?)
}

impl RawMode {
    fn enter() -> io::Result<RawMode> {
        let terminated = super::termination_flag()?;
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore_terminal();
            report(panic);
        }));
        crossterm::terminal::enable_raw_mode()?;
        let raw_mode = RawMode { terminated };
        #[cfg(unix)]
        keep_line_ends()?;
        Ok(raw_mode)
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        restore_terminal();
        host::warn("\n");
    }
}

/// Returns when the system is to stop, or has stopped.
fn read_keys(sender: &Sender<Typed>, mut prompt: Prompt) -> Option<()> {
    let (mut buffer, mut keys) = ([0; 8192], Vec::new());
    loop {
        if keys.is_empty() {
            match io::stdin().read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                outcome => keys = buffer[..outcome.ok().filter(|&length| length > 0)?].to_vec(),
            }
        }
        let plain = keys.iter().take_while(|key| !b"]BC".map(control).contains(key)).count();
        sender.send(Typed::Keys(keys[..plain].iter().map(as_console_key).collect())).ok()?;
        let special = keys.get(plain).copied();
        keys.drain(..keys.len().min(plain + 1));
        if special == Some(control(b'C')) {
            return None;
        } else if special == Some(control(b'B')) {
            sender.send(Typed::Break).ok()?;
        } else if special.is_some() {
            sender.send(Typed::Maintenance(true)).ok()?;
            host::warn(
                "\nMaintenance: `help` lists the commands, and an empty line goes back to the console.\n",
            );
            while let Some(line) = prompt.read(&mut keys) {
                let (done, obeyed) = mpsc::channel();
                sender.send(Typed::Order(line, done)).ok()?;
                obeyed.recv().ok()?;
            }
            sender.send(Typed::Maintenance(false)).ok()?;
        }
    }
}

struct Screen {
    console: usize,
    open_line: OpenLine,
    held: Option<Vec<u8>>,
}

impl Screen {
    fn show(&mut self, activity: Activity) -> Result {
        let Some(bytes) = activity.printed_at(self.console) else { return Ok(()) };
        if let Some(held) = &mut self.held {
            held.extend(bytes);
            return Ok(());
        }
        self.open_line.print(&bytes)
    }

    fn hold(&mut self, hold: bool) -> Result {
        match std::mem::replace(&mut self.held, hold.then(Vec::new)) {
            Some(held) => self.open_line.print_again().and_then(|()| self.open_line.print(&held)),
            None => Ok(()),
        }
    }

    fn run_for(&mut self, system: &mut System, cycles: u64) -> Result {
        let until = system.machine.now() + cycles;
        while let Some(activity) = system.run(until)? {
            self.show(activity)?;
        }
        Ok(())
    }
}

pub fn converse(system: &mut System) -> Result {
    host::warn(
        "Type HELP for the commands. Ctrl-B is BREAK, Ctrl-] opens the maintenance prompt, \
         and Ctrl-C stops the system.\n",
    );
    let unusable = |error: &dyn std::fmt::Display| {
        Failure::input(format!("cannot set up the terminal: {error}"))
    };
    let prompt = Prompt::new(system).map_err(|error| unusable(&error))?;
    let raw_mode = RawMode::enter().map_err(|error| unusable(&error))?;
    let (sender, typed) = mpsc::channel();
    std::thread::spawn(move || {
        read_keys(&sender, prompt);
        sender.send(Typed::Stop)
    });
    let mut screen = Screen { console: system.console, open_line: OpenLine::default(), held: None };
    // The end of a `wait`, and whoever is to hear of it.
    let mut waiting: Option<(u64, Sender<()>)> = None;
    while !raw_mode.terminated.load(Ordering::Relaxed) {
        match typed.try_recv() {
            Ok(Typed::Keys(keys)) => system.machine.type_in(system.console, &keys),
            Ok(Typed::Break) => system.machine.press_break(system.console),
            Ok(Typed::Maintenance(is_open)) => screen.hold(is_open)?,
            Ok(Typed::Order(line, done)) => match maintenance::obey(&line, system)? {
                Response::Quit => break,
                Response::Wait { cycles } => waiting = Some((system.machine.now() + cycles, done)),
                Response::Text(text) => {
                    host::print(text.as_bytes())?;
                    waiting = Some((0, done));
                }
            },
            Ok(Typed::Stop) => break,
            Err(_) => {
                let now = system.machine.now();
                waiting.take_if(|(end, _)| *end <= now).map(|(_, done)| done.send(()));
                if screen.held.is_none() {
                    system.require_processors()?;
                }
                // A console that cannot be reached will not ask again, and must not spin.
                let is_at_work = screen.held.is_none()
                    && !system.machine.wants_input(system.console)
                    && system.silence().is_none();
                system.tempo = match waiting {
                    Some(_) => Tempo::Hurry,
                    None if is_at_work => Tempo::Fast,
                    None => Tempo::WallClock,
                };
                let cycles = waiting
                    .as_ref()
                    .map_or(GLANCE_CYCLES, |(end, _)| (end - now).min(100 * GLANCE_CYCLES));
                screen.run_for(system, cycles)?;
            }
        }
    }
    screen.held = None;
    system.stop(|activity| screen.show(activity))
}
