//! Finds the instants that matter: those at which the part to be struck is in the middle of something.

use fastrand::Rng;
use taltc_emu::{Fault, Machine, Part, Sight};
use taltc_link::configuration::Configuration;

use super::MILLISECOND;
use super::kind::{Kind, processor_of, weighted};
use crate::system::inspect::{Inspector, LinkState};

/// A checkpoint takes about 10 ms, and what is done on the strength of it starts just after.
const CHECKPOINT_CYCLES: u64 = 15 * MILLISECOND;
/// A packet takes a few microseconds, and a long message a few hundred.
const PACKETS_CYCLES: u64 = MILLISECOND / 20;
/// After a write, the time for the processor to hear of it and start the next.
const AFTERMATH_CYCLES: u64 = 3 * MILLISECOND;
/// A supply holds out this long after the mains has gone.
const RIDE_THROUGH_CYCLES: u64 = 35 * MILLISECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Anywhere,
    Checkpoint,
    Packet,
    Write,
    Read,
}

impl Aim {
    pub fn draw(kind: Kind, dice: &mut Rng) -> Aim {
        use Aim::{Anywhere, Checkpoint, Packet, Read, Write};
        let aims: &[(Aim, u64)] = match kind {
            Kind::Burst => &[(Read, 1)],
            Kind::Bus | Kind::Noise => &[(Packet, 4), (Checkpoint, 1), (Anywhere, 1)],
            Kind::Channel | Kind::Controller | Kind::Slot | Kind::Port | Kind::Drive => {
                &[(Write, 4), (Read, 1), (Anywhere, 1)]
            }
            _ => &[(Checkpoint, 3), (Write, 3), (Packet, 2), (Anywhere, 2)],
        };
        weighted(dice, aims)
    }
}

/// Looks at what the hardware does until it has chosen an instant.
pub struct Marksman<'a> {
    aim: Aim,
    /// The processor, controller, drive and bus that the moment must involve, where the fault has one.
    cpu: Option<usize>,
    controller: Option<usize>,
    drive: Option<usize>,
    bus: Option<usize>,
    /// Moments to let pass, so that the first after a pause is not always the one.
    spared: u8,
    inspector: &'a Inspector,
    dice: Rng,
    /// How long the fault takes to be felt.
    pub lag: u64,
    /// The cycle chosen, and for a transfer one of its sectors.
    pub shot: Option<(u64, Option<u32>)>,
}

impl<'a> Marksman<'a> {
    pub fn new(
        aim: Aim,
        fault: &Fault,
        mut dice: Rng,
        configuration: &Configuration,
        inspector: &'a Inspector,
    ) -> Marksman<'a> {
        let (mut controller, mut drive, mut bus, mut lag) = (None, None, None, 0);
        match fault {
            Fault::Fail(Part::Controller(name) | Part::Port { controller: name, .. })
            | Fault::Slot { controller: name, .. } => {
                controller = Some(configuration.controller_index(name));
            }
            Fault::Fail(Part::Drive(name)) | Fault::Burst { drive: name, .. } => {
                drive = configuration.drives().position(|(.., it)| it.name == *name);
            }
            Fault::Fail(Part::Bus(which)) | Fault::Noise { bus: which, .. } => bus = Some(*which),
            Fault::Outage { .. } => lag = RIDE_THROUGH_CYCLES,
            _ => {}
        }
        let spared = dice.u8(..match aim {
            Aim::Packet => 40,
            Aim::Checkpoint => 8,
            Aim::Write => 4,
            Aim::Read | Aim::Anywhere => 1,
        });
        let cpu = processor_of(fault);
        Marksman { aim, cpu, controller, drive, bus, spared, inspector, dice, lag, shot: None }
    }

    pub fn see(&mut self, machine: &Machine, sight: Sight) {
        let Some((start, cycles, sector)) = self.moment(machine, sight) else { return };
        match self.spared.checked_sub(1) {
            Some(left) => self.spared = left,
            None => _ = self.shot.get_or_insert((start + self.dice.u64(..cycles), sector)),
        }
    }

    /// The start and length of what a sight shows, if that is what is being waited for.
    fn moment(&mut self, machine: &Machine, sight: Sight) -> Option<(u64, u64, Option<u32>)> {
        let allows =
            |wanted: Option<usize>, found: &[usize]| wanted.is_none_or(|it| found.contains(&it));
        let now = machine.now();
        match sight {
            Sight::Packet { bus, sender, receiver } if self.aim == Aim::Packet => {
                let is_involved = allows(self.bus, &[bus]) && allows(self.cpu, &[sender, receiver]);
                is_involved.then_some((now, PACKETS_CYCLES, None))
            }
            Sight::InterruptExit { cpu, .. } if self.aim == Aim::Checkpoint => {
                let kernel = self.inspector.kernel(machine, cpu)?;
                let is_involved = kernel.links().any(|state| {
                    matches!(state, LinkState::Sent(link) if self.inspector.is_checkpoint(&link)
                        && allows(self.cpu, &[cpu, link.server.cpu]))
                });
                is_involved.then_some((now, CHECKPOINT_CYCLES, None))
            }
            Sight::DiscTransfer { drive, controller, cpu, is_write, sector, sectors, end }
                if self.aim == if is_write { Aim::Write } else { Aim::Read } =>
            {
                let is_involved = allows(self.drive, &[drive])
                    && allows(self.controller, &[controller])
                    && allows(self.cpu, &[cpu]);
                // The wait for the platter is long and dull. The sectors pass in the last of it.
                let passing = (sectors as u64 + 1) * MILLISECOND;
                let start = end.saturating_sub(passing).max(now);
                let cycles = if is_write { end - start + AFTERMATH_CYCLES } else { end - start };
                let sector = sector + self.dice.u32(..sectors as u32);
                is_involved.then_some((start, cycles, Some(sector)))
            }
            _ => None,
        }
    }
}
