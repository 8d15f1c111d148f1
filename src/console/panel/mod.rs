//! The panel: the whole system on one screen, with its console beneath.
//!
//! The [`Cabinet`] is all that is shown and all that keys can change, and knows of no terminal. The [`Panel`]
//! puts it on one, and lets simulated time pass between frames.

mod controls;
mod draw;
mod gauges;
mod paper;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use crossterm::event::{self, Event, KeyEventKind};
use ratatui::DefaultTerminal;
use taltc_emu::CYCLES_PER_SECOND;

use super::script::{Audience, Script};
use crate::failure::{Failure, Result};
use crate::host;
use crate::system::{Activity, System, Tempo};
use controls::Controls;
use gauges::Gauges;
use paper::{Ink, Paper};

const FRAMES_PER_SECOND: u32 = 20;
/// The longest that the machine runs between two looks at the host's clock.
const STEP_CYCLES: u64 = CYCLES_PER_SECOND / 10;

struct Cabinet {
    gauges: Gauges,
    paper: Paper,
    controls: Controls,
    console: usize,
    /// Something has been typed at the console since the last Enter.
    has_half_line: bool,
    has_colour: bool,
}

impl Cabinet {
    fn new(system: &mut System, is_scripted: bool, has_colour: bool) -> Result<Cabinet> {
        system.tempo = Tempo::Hurry;
        system.keep_halts();
        let (gauges, controls) = (Gauges::new(system)?, Controls::new(system, !is_scripted));
        Ok(Cabinet {
            gauges,
            paper: Paper::default(),
            controls,
            console: system.console,
            has_half_line: false,
            has_colour,
        })
    }

    fn update(&mut self, system: &mut System) {
        system
            .take_halts()
            .iter()
            .for_each(|halt| self.paper.interject(&halt.to_string(), Ink::Order));
        self.gauges.read(system);
    }

    fn show(&mut self, activity: Activity) {
        self.paper.print(&activity.printed_at(self.console).unwrap_or_default());
    }

    fn announce(&mut self, line: &str) {
        if let Some(words) = super::script::narration(line) {
            self.paper.narrate(words);
        } else if let Some(order) = super::script::visible_order(line) {
            self.paper.interject(&format!("[{order}]"), Ink::Order);
        }
    }
}

struct Panel {
    cabinet: Cabinet,
    terminal: DefaultTerminal,
    events: Receiver<Event>,
    is_terminated: Arc<AtomicBool>,
    next_frame: Instant,
    /// The cycle that may be reached before then.
    allowed: u64,
}

fn unusable(error: io::Error) -> Failure {
    Failure::input(format!("cannot use the terminal: {error}"))
}

pub fn require_terminal() -> Result {
    match io::stdin().is_terminal() && io::stdout().is_terminal() {
        true => Ok(()),
        false => {
            Err(Failure::Usage("--panel needs a terminal for its input and its output".to_owned()))
        }
    }
}

/// Follows any script, and goes on until the user quits. The `notice` is the console's first line.
pub fn show(system: &mut System, script: Option<Script>, notice: &str) -> Result {
    script.iter().try_for_each(|script| script.check(system))?;
    let mut cabinet = Cabinet::new(system, script.is_some(), host::allows_colour())?;
    cabinet.paper.interject(notice, Ink::Narration);
    let is_terminated = super::termination_flag().map_err(unusable)?;
    let terminal = ratatui::try_init().map_err(unusable)?;
    // Reading never returns once the terminal has gone, so it must not be this thread that waits.
    let (sender, events) = mpsc::channel();
    std::thread::spawn(move || {
        std::iter::from_fn(|| event::read().ok()).try_for_each(|it| sender.send(it))
    });
    let mut panel =
        Panel { cabinet, terminal, events, is_terminated, next_frame: Instant::now(), allowed: 0 };
    let shown =
        script.map_or(Ok(()), |script| script.carry_out(system, &mut panel)).and_then(|()| {
            loop {
                panel.run(system, u64::MAX)?.map_or(Ok(()), |activity| panel.show(activity))?;
            }
        });
    // If these fail the terminal has gone, and there is nothing to restore, or to complain to.
    let _ = panel.terminal.show_cursor();
    std::mem::forget(panel.terminal);
    let _ = ratatui::try_restore();
    match shown {
        Err(Failure::Interrupted) => system.stop(|_| Ok(())),
        failed => failed,
    }
}

impl Panel {
    /// Draws, and takes keys until it is time for the next frame.
    fn frame(&mut self, system: &mut System) -> Result {
        loop {
            // Keys that are pasted come faster than they are worth drawing.
            let event = self.events.try_recv().or_else(|_| {
                self.cabinet.update(system);
                let drawn = self.terminal.draw(|frame| self.cabinet.draw(frame));
                drawn.map_err(|_| RecvTimeoutError::Disconnected)?;
                self.events.recv_timeout(self.next_frame.saturating_duration_since(Instant::now()))
            });
            match event {
                _ if self.is_terminated.load(Relaxed) => return Err(Failure::Interrupted),
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Interrupted),
                Err(RecvTimeoutError::Timeout) => break,
                Ok(Event::Key(key)) if key.kind != KeyEventKind::Release => {
                    self.cabinet.press(key, system)?
                }
                Ok(_) => {}
            }
        }
        self.next_frame = Instant::now() + Duration::from_secs(1) / FRAMES_PER_SECOND;
        let cycles =
            self.cabinet.controls.speed() * CYCLES_PER_SECOND as f64 / f64::from(FRAMES_PER_SECOND);
        self.allowed = system.machine.now().saturating_add(cycles as u64);
        Ok(())
    }
}

impl Audience for Panel {
    fn run(&mut self, system: &mut System, until: u64) -> Result<Option<Activity>> {
        loop {
            if system.machine.now() >= self.allowed || Instant::now() >= self.next_frame {
                self.frame(system)?;
            }
            let pause = until.min(self.allowed).min(system.machine.now() + STEP_CYCLES);
            match system.run(pause)? {
                None if pause < until => {}
                activity => return Ok(activity),
            }
        }
    }

    fn show(&mut self, activity: Activity) -> Result {
        self.cabinet.show(activity);
        Ok(())
    }

    fn interject(&mut self, lines: &str) -> Result {
        self.cabinet.paper.interject(lines, Ink::Plain);
        Ok(())
    }

    fn announce(&mut self, line: &str) -> Result {
        self.cabinet.announce(line);
        Ok(())
    }
}
