//! The panel's keys.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use taltc_emu::{Fault, Part};

use super::Cabinet;
use super::paper::Ink;
use crate::console::{as_console_key, control};
use crate::failure::{Failure, Result};
use crate::system::System;
use crate::system::action::{Action, Timed};

/// Simulated seconds to one of the host's.
const SPEEDS: [f64; 9] = [0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 20.0, 100.0, f64::INFINITY];
const REAL_TIME: usize = 3;
const PAGE_LINES: isize = 5;
/// The rows of processors, supplies, channels, fans and the two buses, which come before the lists.
pub const CABINET_ROWS: usize = 6;

pub struct Controls {
    /// Every part, in rows as they are on the screen.
    pub grid: Vec<Vec<Part>>,
    pub row: usize,
    /// It is kept through a row that is too short for it.
    column: usize,
    /// Keys go to the console.
    pub is_typing: bool,
    pub is_paused: bool,
    speed: usize,
}

impl Controls {
    pub fn new(system: &System, is_typing: bool) -> Controls {
        let parts: Vec<Part> = system.machine.status().into_iter().map(|(part, _)| part).collect();
        let all = |is_wanted: &dyn Fn(&Part) -> bool| {
            parts.iter().filter(|it| is_wanted(it)).cloned().collect::<Vec<_>>()
        };
        let mut grid = vec![
            all(&|it| matches!(it, Part::Cpu(_))),
            all(&|it| matches!(it, Part::Supply(_))),
            all(&|it| matches!(it, Part::Channel(_))),
            all(&|it| matches!(it, Part::Fan(_))),
            vec![Part::Bus(0)],
            vec![Part::Bus(1)],
        ];
        grid.extend(system.configuration.controllers.iter().map(|own| {
            all(&|it| matches!(it, Part::Controller(name) | Part::Port { controller: name, .. } if *name == own.name))
        }));
        for (drive, row) in all(&|it| matches!(it, Part::Drive(_))).into_iter().zip(CABINET_ROWS..)
        {
            grid.resize(grid.len().max(row + 1), Vec::new());
            grid[row].push(drive);
        }
        Controls { grid, row: 0, column: 0, is_typing, is_paused: false, speed: REAL_TIME }
    }

    pub fn selected(&self) -> &Part {
        let row = &self.grid[self.row];
        &row[self.column.min(row.len() - 1)]
    }

    pub fn speed(&self) -> f64 {
        if self.is_paused { 0.0 } else { SPEEDS[self.speed] }
    }

    fn select(&mut self, arrow: KeyCode) {
        let last = self.grid[self.row].len() - 1;
        match arrow {
            KeyCode::Up => self.row = self.row.saturating_sub(1),
            KeyCode::Down => self.row = (self.row + 1).min(self.grid.len() - 1),
            KeyCode::Left => self.column = self.column.min(last).saturating_sub(1),
            _ => self.column = (self.column + 1).min(last),
        }
    }
}

/// The command that brings a repaired part back into use, if it needs one.
fn rejoining(part: &Part, system: &System) -> Option<String> {
    match part {
        Part::Cpu(cpu) | Part::Supply(cpu) if *cpu < system.configuration.processors.len() => {
            Some(format!("RELOAD {cpu}"))
        }
        Part::Drive(name) => {
            let (volume, ..) =
                system.configuration.drives().find(|(.., drive)| drive.name == *name)?;
            Some(format!("PUP REVIVE {}", volume.name))
        }
        _ => None,
    }
}

impl Cabinet {
    /// Fails with [`Failure::Interrupted`] if it is the key to quit.
    pub(super) fn press(&mut self, key: KeyEvent, system: &mut System) -> Result {
        let (controls, is_control) =
            (&mut self.controls, key.modifiers.contains(KeyModifiers::CONTROL));
        let mut type_in = |byte: u8| {
            (self.paper.lines_back, self.has_half_line) = (0, byte != b'\r');
            system.machine.type_in(system.console, &[as_console_key(&byte)]);
        };
        match key.code {
            KeyCode::Char('c') if is_control => return Err(Failure::Interrupted),
            KeyCode::Char('b') if is_control => system.machine.press_break(system.console),
            KeyCode::Tab | KeyCode::BackTab => controls.is_typing ^= true,
            KeyCode::PageUp => self.paper.scroll(PAGE_LINES),
            KeyCode::PageDown => self.paper.scroll(-PAGE_LINES),
            KeyCode::Up if controls.is_typing => self.paper.scroll(1),
            KeyCode::Down if controls.is_typing => self.paper.scroll(-1),
            KeyCode::Up | KeyCode::Down | KeyCode::Left | KeyCode::Right if !controls.is_typing => {
                controls.select(key.code);
            }
            KeyCode::Enter if controls.is_typing => type_in(b'\r'),
            KeyCode::Backspace if controls.is_typing => type_in(control(b'H')),
            KeyCode::Char(letter) if controls.is_typing && letter.is_ascii() => {
                type_in(if is_control { control(letter as u8) } else { letter as u8 });
            }
            KeyCode::Char(letter) if !controls.is_typing && !is_control => {
                return self.obey(letter, system);
            }
            _ => {}
        }
        Ok(())
    }

    fn obey(&mut self, letter: char, system: &mut System) -> Result {
        let (part, controls) = (self.controls.selected().clone(), &mut self.controls);
        match letter.to_ascii_lowercase() {
            'q' => return Err(Failure::Interrupted),
            ' ' | 'p' => controls.is_paused ^= true,
            '+' | '=' => controls.speed = (controls.speed + 1).min(SPEEDS.len() - 1),
            '-' | '_' => controls.speed = controls.speed.saturating_sub(1),
            'f' => return self.inject(Fault::Fail(part), system),
            'r' => return self.inject(Fault::Repair(part), system),
            'l' => match rejoining(&part, system) {
                Some(_) if self.gauges.is_down => self.paper.interject(
                    "[no processor is left to take a command; quit, and boot again]",
                    Ink::Order,
                ),
                Some(command) => {
                    if std::mem::take(&mut self.has_half_line) {
                        system.machine.type_in(system.console, &[control(b'X')]);
                    }
                    system.type_line(command.as_bytes());
                }
                None => {
                    self.paper.interject(&format!("[{part} needs only its repair]"), Ink::Order)
                }
            },
            _ => {}
        }
        Ok(())
    }

    fn inject(&mut self, fault: Fault, system: &mut System) -> Result {
        let next = match &fault {
            Fault::Repair(part) if !self.gauges.is_down => {
                rejoining(part, system).map(|command| format!("; l then types {command}"))
            }
            _ => None,
        };
        self.paper.interject(&format!("[{fault}{}]", next.unwrap_or_default()), Ink::Order);
        system.arrange(Timed(0, Action::Fault(fault)))
    }
}
