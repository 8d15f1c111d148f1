//! What a seed means: which faults, and roughly when. The exact instants are found as it runs.

use std::ops::Range;

use fastrand::Rng;
use taltc_emu::{Fault, Part};

use super::aim::Aim;
use super::kind::{Kind, Targets, processor_of, weighted};
use super::{MILLISECOND, SECOND};

/// One fault of a plan.
#[derive(Clone, Debug)]
pub struct Strike {
    /// Its place in the whole plan, from 1, which stays when others are left out.
    pub number: usize,
    pub kind: Kind,
    pub fault: Fault,
    pub aim: Aim,
    /// The earliest that it may come, in cycles from the start of the work.
    pub earliest: u64,
    /// How long it waits once its turn has come.
    pub delay: u64,
    /// How long it is left before it is repaired.
    pub hold: u64,
    pub overlap: Option<Overlap>,
    /// Seeds the choice of its instant.
    pub dice: u64,
}

/// How a fault comes before the system has got over the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// During its RELOAD or revive, and where the system can stand that.
    InRecovery,
    /// Before its repair, and where it hurts.
    Double,
}

/// Each fault that has a turn of its own, with any that overlaps it.
pub fn episodes(strikes: &[Strike]) -> impl Iterator<Item = (&Strike, Option<&Strike>)> {
    let mut rest = strikes.iter().peekable();
    std::iter::from_fn(move || {
        let first = rest.next()?;
        Some((first, rest.next_if(|it| it.overlap.is_some() && it.number == first.number + 1)))
    })
}

pub struct Planner<'a> {
    targets: &'a Targets,
    kinds: Vec<(Kind, u64)>,
    dice: Rng,
    strikes: Vec<Strike>,
}

/// Draws from which a fault that suits is looked for. There may be none, if few kinds are allowed.
const TRIES: usize = 50;

impl<'a> Planner<'a> {
    /// Requires: there is a kind.
    pub fn new(targets: &'a Targets, kinds: &[Kind], seed: u64) -> Planner<'a> {
        let kinds = kinds.iter().map(|&kind| (kind, kind.weight())).collect();
        Planner { targets, kinds, dice: Rng::with_seed(seed), strikes: Vec::new() }
    }

    /// Gives each fault an equal share of the window.
    pub fn spread(mut self, count: usize, window: &Range<u64>) -> Vec<Strike> {
        let share = (window.end - window.start) / count as u64;
        for place in 0..count as u64 {
            let earliest = window.start + place * share + self.dice.u64(..share.max(1));
            let strike = self.draw();
            self.strikes.push(Strike { earliest, delay: 0, ..strike });
        }
        self.strikes
    }

    /// Has each of `count` faults follow soon after the recovery from the last, and adds some that
    /// overlap them.
    pub fn storm(mut self, count: usize, is_beyond: bool) -> Vec<Strike> {
        for _ in 0..count {
            let first = self.draw();
            self.strikes.push(first.clone());
            let second = match self.dice.u8(..10) {
                _ if first.kind == Kind::Blackout => None,
                0..5 if is_beyond => self.double(&first.fault),
                5.. => self.in_recovery(&first),
                _ => None,
            };
            self.strikes.extend(second);
        }
        self.strikes
    }

    fn draw(&mut self) -> Strike {
        let dice = &mut self.dice;
        let kind = weighted(dice, &self.kinds);
        // The longest is more than service may take to resume, so that no repair can hide a hang.
        let holds = [(0..100, 2), (100..5000, 4), (10_500..10_600, 1)];
        let hold = weighted(dice, &holds);
        Strike {
            number: self.strikes.len() + 1,
            kind,
            fault: self.targets.draw(kind, dice),
            aim: Aim::draw(kind, dice),
            earliest: 0,
            delay: dice.u64(..2 * SECOND),
            hold: dice.u64(hold) * MILLISECOND,
            overlap: None,
            dice: dice.u64(..),
        }
    }

    fn draw_such_that(&mut self, suits: impl Fn(&Strike) -> bool) -> Option<Strike> {
        (0..TRIES).map(|_| self.draw()).find(|it| it.kind != Kind::Blackout && suits(it))
    }

    fn in_recovery(&mut self, first: &Strike) -> Option<Strike> {
        let targets = self.targets;
        let second = match first.fault {
            Fault::Fail(Part::Cpu(loading) | Part::Supply(loading)) => {
                self.draw_such_that(|second| match processor_of(&second.fault) {
                    Some(cpu) => cpu == loading || !are_partners(targets, cpu, loading),
                    None => true,
                })
            }
            Fault::Fail(Part::Drive(ref stale)) => {
                self.draw_such_that(|second| match &second.fault {
                    Fault::Fail(Part::Drive(drive)) | Fault::Burst { drive, .. } => {
                        Some(drive) != other_half(targets, stale)
                    }
                    _ => true,
                })
            }
            _ => None,
        };
        let delay = self.dice.u64(..4 * SECOND);
        Some(Strike { overlap: Some(Overlap::InRecovery), delay, ..second? })
    }

    fn double(&mut self, first: &Fault) -> Option<Strike> {
        let targets = self.targets;
        let hurts = |second: &Strike| match (first, &second.fault) {
            (
                Fault::Fail(Part::Bus(bus)) | Fault::Noise { bus, .. },
                Fault::Fail(Part::Bus(other)) | Fault::Noise { bus: other, .. },
            ) => bus != other,
            (Fault::Fail(Part::Drive(drive)), Fault::Fail(Part::Drive(other))) => {
                Some(other) == other_half(targets, drive)
            }
            (
                Fault::Fail(Part::Controller(one)) | Fault::Slot { controller: one, .. },
                Fault::Fail(Part::Controller(other)) | Fault::Slot { controller: other, .. },
            ) => one != other,
            (_, second) => processor_of(first)
                .zip(processor_of(second))
                .is_some_and(|(one, other)| are_partners(targets, one, other)),
        };
        // Damage to the last copy of a sector loses data, which nothing could prevent.
        let is_fair = |second: &Strike| match (first, &second.fault) {
            (Fault::Fail(Part::Drive(_)), Fault::Burst { .. }) => false,
            (first, second) => !matches!(first, Fault::Burst { .. }) && first != second,
        };
        let second = self.draw_such_that(hurts).or_else(|| self.draw_such_that(is_fair))?;
        let latest = if self.dice.bool() { 100 * MILLISECOND } else { 6 * SECOND };
        Some(Strike { overlap: Some(Overlap::Double), delay: self.dice.u64(..latest), ..second })
    }
}

/// Whether a pair can live in these two. Controllers and the bank's pairs join 0 with 1, 2 with 3 and
/// so on, and an odd one out has its backups in the one before.
fn are_partners(targets: &Targets, one: usize, other: usize) -> bool {
    let cpus = targets.configuration.processors.len();
    one ^ other == 1 || one.abs_diff(other) == 1 && one.max(other) == cpus - 1
}

fn other_half<'a>(targets: &'a Targets, drive: &str) -> Option<&'a String> {
    let (volume, half, _) = targets.configuration.drives().find(|(.., it)| it.name == drive)?;
    volume.drives.get(half ^ 1).map(|it| &it.name)
}
