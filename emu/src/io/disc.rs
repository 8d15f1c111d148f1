//! The disc controller, and the cold load that uses it.
//!
//! The controller buffers a whole record, so the drive never waits for the channel:
//!
//! ```text
//! WRITE      filling -> writing
//! POST                  writing
//! READ       reading -> emptying
//! cold load  loading
//! ```

use super::channel::Urgency;
use super::drive::Pass;
use super::fire::Verdict;
use super::{ChannelError, Refusal, Unit};
use crate::agenda::Actor;
use crate::config::ControllerKind;
use crate::layout::boot;
use crate::layout::controller::{BAD_COMMAND, BUSY, NO_UNIT, NOT_READY, UNITS};
use crate::layout::disc::{ARM, POST, READ, SEEK, WRITE};
use crate::layout::disc::{CORRECTED, CYLINDER_SECTORS, CYLINDERS, PAST_END, UNREADABLE};
use crate::machine::{Event, Machine};
use crate::sight::Sight;
use crate::{DRIVE_SECTORS, SECTOR_BYTES};

#[derive(Clone, Default)]
pub(super) struct State {
    /// Whole sectors or nothing, except while it is filling.
    buffer: Vec<u8>,
    transfer: Option<Transfer>,
}

#[derive(Clone, Copy)]
struct Transfer {
    unit: Unit,
    drive: usize,
    sector: u32,
    count: usize,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    Filling,
    Writing(Pass),
    Reading,
    Emptying { sent: usize, status: u16 },
    Loading,
}

impl State {
    pub fn is_busy(&self) -> bool {
        self.transfer.is_some()
    }

    pub fn is_loading(&self) -> bool {
        self.transfer.is_some_and(|transfer| matches!(transfer.stage, Stage::Loading))
    }

    /// The bytes that the channel has yet to move.
    pub fn stress(&self) -> usize {
        self.transfer.map_or(0, |Transfer { count, stage, .. }| match stage {
            Stage::Emptying { sent, .. } => count - sent,
            _ => count - self.buffer.len(),
        })
    }
}

impl Machine {
    pub(super) fn command_disc(
        &mut self,
        unit: Unit,
        drive: usize,
        command: u16,
        parameter: u16,
    ) -> Result<u16, Refusal> {
        match command {
            _ if !self.io.drives[drive].is_ready => return Err(NOT_READY),
            ARM => return Ok(self.io.drives[drive].cylinder),
            SEEK if parameter < CYLINDERS => self.io.drives[drive].seek(parameter, self.now),
            READ | WRITE | POST if parameter < CYLINDER_SECTORS => {
                let sector = self.io.drives[drive].sector(parameter);
                self.start_disc_transfer(unit, drive, command, sector)?;
            }
            _ => return Err(BAD_COMMAND),
        }
        Ok(0)
    }

    fn start_disc_transfer(
        &mut self,
        unit: Unit,
        drive: usize,
        command: u16,
        sector: u32,
    ) -> Result<(), Refusal> {
        let state = self.disc(unit.controller);
        let count = match command {
            _ if state.is_busy() => return Err(BUSY),
            POST if state.buffer.is_empty() => return Err(BAD_COMMAND),
            POST => state.buffer.len(),
            _ => {
                state.buffer.clear();
                let Some(count) = self.begin_transfer(unit) else { return Ok(()) };
                count
            }
        };
        let transfer = Transfer { unit, drive, sector, count, stage: Stage::Filling };
        match command {
            _ if count > (DRIVE_SECTORS - sector) as usize * SECTOR_BYTES => {
                self.report(unit, PAST_END);
            }
            READ => self.await_drive(transfer, |_| Stage::Reading),
            POST => self.await_drive(transfer, Stage::Writing),
            _ => self.await_channel(transfer, Stage::Filling),
        }
        Ok(())
    }

    /// Starts a cold load, or gives the status for the lamps to show.
    pub(crate) fn read_boot_block(&mut self, cpu: usize, subchannel: u8) -> Result<(), Refusal> {
        let connection = self.select(cpu, subchannel).ok_or(NO_UNIT)?;
        let unit = Unit { controller: connection.controller, number: subchannel % UNITS };
        let controller = &self.io.controllers[unit.controller];
        let device = controller.devices[usize::from(unit.number)];
        let drive = device.filter(|_| controller.kind == ControllerKind::Disc).ok_or(NO_UNIT)?;
        self.take_ownership(connection);
        self.command_disc(unit, drive, SEEK, 0)?;
        let (sector, count) = (boot::FIRST_SECTOR, 2 * boot::BLOCK_WORDS);
        let stage = Stage::Loading;
        self.await_drive(Transfer { unit, drive, sector, count, stage }, |_| stage);
        Ok(())
    }

    /// Ends any cold load through a controller, and tells whether there was one.
    pub(super) fn cancel_load(&mut self, controller: usize) -> bool {
        self.disc(controller).transfer.take_if(|it| matches!(it.stage, Stage::Loading)).is_some()
    }

    fn disc(&mut self, controller: usize) -> &mut State {
        &mut self.io.controllers[controller].disc
    }

    fn await_drive(&mut self, transfer: Transfer, stage: impl FnOnce(Pass) -> Stage) {
        let Transfer { unit, drive, sector, count, .. } = transfer;
        let sectors = count.div_ceil(SECTOR_BYTES);
        let pass = self.io.drives[drive].reserve(sector, sectors, self.now);
        self.agenda.set(Actor::DiscController(unit.controller), pass.end);
        let (controller, stage) = (unit.controller, stage(pass));
        let state = self.disc(controller);
        state.buffer.resize(sectors * SECTOR_BYTES, 0);
        state.transfer = Some(Transfer { stage, ..transfer });
        let (cpu, is_write) = (self.io.route(unit).0, matches!(stage, Stage::Writing(_)));
        let end = pass.end;
        self.note(Sight::DiscTransfer { drive, controller, cpu, is_write, sector, sectors, end });
    }

    fn await_channel(&mut self, transfer: Transfer, stage: Stage) {
        self.disc(transfer.unit.controller).transfer = Some(Transfer { stage, ..transfer });
        self.reconnect(transfer.unit, transfer.drive, Urgency::Record);
    }

    pub(super) fn move_disc_burst(
        &mut self,
        controller: usize,
        bytes: usize,
    ) -> Result<(), ChannelError> {
        let Some(transfer) = self.disc(controller).transfer else { return Ok(()) };
        let is_last = bytes == self.disc(controller).stress();
        if let Stage::Emptying { sent, status } = transfer.stage {
            let burst = self.disc(controller).buffer[sent..sent + bytes].to_vec();
            self.subchannel(transfer.unit).input(&burst)?;
            if is_last {
                self.end_disc_transfer(transfer.unit, status);
            } else {
                self.await_channel(transfer, Stage::Emptying { sent: sent + bytes, status });
            }
        } else {
            let burst = self.subchannel(transfer.unit).output(bytes)?;
            self.disc(controller).buffer.extend(burst);
            if is_last {
                self.await_drive(transfer, Stage::Writing);
            } else {
                self.await_channel(transfer, Stage::Filling);
            }
        }
        Ok(())
    }

    /// The last sector of a transfer has passed the head.
    pub(crate) fn end_pass(&mut self, controller: usize) {
        let state = &mut self.io.controllers[controller].disc;
        let Some(transfer @ Transfer { unit, drive, sector, .. }) = state.transfer else { return };
        if let Stage::Writing(pass) = transfer.stage {
            self.write_passed_sectors(transfer, pass);
            return self.end_disc_transfer(unit, 0);
        }
        let sectors = state.buffer.as_chunks_mut().0;
        self.io.drives[drive].reads += 1;
        let status = match self.io.drives[drive].read_and_correct(sector, sectors) {
            Verdict::Sound => 0,
            Verdict::Corrected => CORRECTED,
            Verdict::Uncorrectable => return self.fail_disc_transfer(transfer, UNREADABLE),
        };
        if let Stage::Loading = transfer.stage {
            let (pairs, _) = state.buffer.as_chunks();
            let block = std::array::from_fn(|word| u16::from_be_bytes(pairs[word]));
            state.transfer = None;
            let (cpu, subchannel) = self.io.route(unit);
            self.boot(cpu, &block, subchannel.into());
        } else {
            self.await_channel(transfer, Stage::Emptying { sent: 0, status });
        }
    }

    fn write_passed_sectors(&mut self, Transfer { unit, drive, sector, .. }: Transfer, pass: Pass) {
        let count = pass.sectors_done(self.now) * SECTOR_BYTES;
        if count != 0 {
            let bytes = self.disc(unit.controller).buffer[..count].to_vec();
            self.io.drives[drive].write(sector, bytes.as_chunks().0);
            self.events.push_back(Event::Written { drive, sector, bytes });
        }
    }

    fn end_disc_transfer(&mut self, unit: Unit, status: u16) {
        self.disc(unit.controller).transfer = None;
        self.report(unit, status);
    }

    fn fail_disc_transfer(&mut self, Transfer { unit, stage, .. }: Transfer, status: u16) {
        self.release_channel(unit.controller);
        self.abandon_disc_transfer(unit.controller);
        match stage {
            Stage::Loading => self.halt(self.io.route(unit).0, status),
            _ => self.report(unit, status),
        }
    }

    /// Fails a controller's transfer if it still needs a drive that has stopped.
    pub(super) fn lose_drive(&mut self, controller: usize, drive: usize) {
        if let Some(transfer) = self.disc(controller).transfer
            && transfer.drive == drive
            && !matches!(transfer.stage, Stage::Emptying { .. })
        {
            self.fail_disc_transfer(transfer, NOT_READY);
        }
    }

    /// Tears a write. Its buffer is kept, so that it can still be posted to the other drive.
    pub(super) fn abandon_disc_transfer(&mut self, controller: usize) {
        self.agenda.cancel(Actor::DiscController(controller));
        let Some(transfer) = self.disc(controller).transfer.take() else { return };
        match transfer.stage {
            Stage::Writing(pass) => self.write_passed_sectors(transfer, pass),
            _ => self.disc(controller).buffer.clear(),
        }
    }
}
