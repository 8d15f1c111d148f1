//! The disc controller, and the cold load that uses it.
//!
//! The controller buffers a whole transfer. A write takes its data from memory when it starts and
//! reaches the pack when it ends; a read does both when it ends.

use super::{Controller, Refusal, Unit};
use crate::agenda::Actor;
use crate::config::ControllerKind;
use crate::layout::boot;
use crate::layout::controller::{BAD_COMMAND, BUSY, NO_UNIT, UNITS};
use crate::layout::disc::{CYLINDER_SECTORS, CYLINDERS, PAST_END, READ, SEEK, UNREADABLE, WRITE};
use crate::machine::{Event, Machine};
use crate::{DRIVE_SECTORS, SECTOR_BYTES};

const BOOT_BYTES: usize = 2 * boot::BLOCK_WORDS;

#[derive(Clone)]
pub struct Transfer {
    unit: Unit,
    drive: usize,
    sector: u32,
    operation: Operation,
}

#[derive(Clone)]
enum Operation {
    Read { count: usize },
    Write { bytes: Vec<u8> },
    ColdLoad,
}

impl Machine {
    pub(super) fn command_disc(
        &mut self,
        unit: Unit,
        drive: usize,
        command: u16,
        parameter: u16,
    ) -> Result<(), Refusal> {
        match command {
            SEEK if parameter < CYLINDERS => self.io.drives[drive].seek(parameter, self.now),
            READ | WRITE if parameter < CYLINDER_SECTORS => {
                if self.io.controllers[unit.controller].transfer.is_some() {
                    return Err(BUSY);
                }
                let sector = self.io.drives[drive].sector(parameter);
                let room = (DRIVE_SECTORS - sector) as usize * SECTOR_BYTES;
                let mut subchannel = self.subchannel(unit);
                let operation = match subchannel.count() {
                    Ok(count) if count > room => {
                        self.report(unit, PAST_END, Ok(()));
                        return Ok(());
                    }
                    count if command == READ => count.map(|count| Operation::Read { count }),
                    _ => subchannel.output().map(|bytes| Operation::Write { bytes }),
                };
                match operation {
                    Ok(operation) => {
                        self.start_transfer(Transfer { unit, drive, sector, operation })
                    }
                    Err(error) => self.report(unit, 0, Err(error)),
                }
            }
            _ => return Err(BAD_COMMAND),
        }
        Ok(())
    }

    /// Starts a cold load, or gives the status for the lamps to show.
    pub(crate) fn read_boot_block(&mut self, cpu: usize, subchannel: u8) -> Result<(), Refusal> {
        let connection = self.io.connection(cpu, subchannel).ok_or(NO_UNIT)?;
        let unit = Unit { controller: connection.controller, number: subchannel % UNITS };
        let Controller { kind, devices, .. } = &self.io.controllers[unit.controller];
        let drive = devices[usize::from(unit.number)].filter(|_| *kind == ControllerKind::Disc);
        let drive = drive.ok_or(NO_UNIT)?;
        self.take_ownership(connection);
        self.io.drives[drive].seek(0, self.now);
        let (sector, operation) = (boot::FIRST_SECTOR, Operation::ColdLoad);
        self.start_transfer(Transfer { unit, drive, sector, operation });
        Ok(())
    }

    fn start_transfer(&mut self, transfer: Transfer) {
        let count = match &transfer.operation {
            Operation::Read { count } => *count,
            Operation::Write { bytes } => bytes.len(),
            Operation::ColdLoad => BOOT_BYTES,
        };
        let end = self.io.drives[transfer.drive].reserve(transfer.sector, count, self.now);
        let controller = transfer.unit.controller;
        self.agenda.set(Actor::DiscController(controller), end);
        self.io.controllers[controller].transfer = Some(transfer);
    }

    pub(crate) fn end_disc_transfer(&mut self, controller: usize) {
        let Some(transfer) = self.io.controllers[controller].transfer.take() else { return };
        let Transfer { unit, drive, sector, operation } = transfer;
        match operation {
            Operation::Read { count } => match self.io.drives[drive].read_bytes(sector, count) {
                Ok(bytes) => {
                    let stored = self.subchannel(unit).input(&bytes);
                    self.report(unit, 0, stored);
                }
                Err(_) => self.report(unit, UNREADABLE, Ok(())),
            },
            Operation::Write { mut bytes } => {
                bytes.resize(bytes.len().next_multiple_of(SECTOR_BYTES), 0);
                self.io.drives[drive].write(sector, bytes.as_chunks().0);
                self.events.push_back(Event::Written { drive, sector, bytes });
                self.report(unit, 0, Ok(()));
            }
            Operation::ColdLoad => self.end_cold_load(unit, drive),
        }
    }

    fn end_cold_load(&mut self, unit: Unit, drive: usize) {
        let (cpu, subchannel) = self.io.route(unit);
        match self.io.drives[drive].read_bytes(boot::FIRST_SECTOR, BOOT_BYTES) {
            Ok(bytes) => {
                let (pairs, _) = bytes.as_chunks();
                let block = std::array::from_fn(|word| u16::from_be_bytes(pairs[word]));
                self.boot(cpu, &block, subchannel.into());
            }
            Err(_) => self.halt(cpu, UNREADABLE),
        }
    }

    pub(super) fn reset_disc_controller(&mut self, controller: usize) {
        self.io.controllers[controller].transfer = None;
        self.agenda.cancel(Actor::DiscController(controller));
    }
}
