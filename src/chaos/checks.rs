//! What must hold of a system whatever it is running. Each check gives what is wrong, in words.

use std::collections::BTreeMap;

use taltc_emu::Machine;
use taltc_link::volume::VolumeError;

use super::SECOND;
use crate::system::System;
use crate::system::inspect::{Duty, INTERPRETER, Inspector, Process};

pub type Check<T = ()> = Result<T, String>;

/// A device's old primary learns of a handover a message later than the new.
const HANDOVER_CYCLES: u64 = 2 * SECOND;

/// Watches that no device has two primaries for longer than a handover takes.
#[derive(Default)]
pub struct Primaries {
    rivalry_since: Option<u64>,
}

/// For each device, whether each member that takes itself for the primary has a backup.
fn primaries(inspector: &Inspector, machine: &Machine) -> Vec<(String, Vec<bool>)> {
    let pairs = inspector.kernels(machine).next().map(|kernel| kernel.device_pairs());
    let claims = pairs.into_iter().flatten().map(|pair| {
        let kernels = pair.members.iter().filter_map(|it| inspector.kernel(machine, it.cpu));
        let claims = kernels.filter_map(|kernel| kernel.is_backed_up(&pair)).collect();
        (pair.name, claims)
    });
    claims.collect()
}

impl Primaries {
    pub fn check(&mut self, inspector: &Inspector, machine: &Machine) -> Check {
        let rivalry =
            primaries(inspector, machine).into_iter().find(|(_, claims)| claims.len() > 1);
        let Some((name, _)) = rivalry else {
            self.rivalry_since = None;
            return Ok(());
        };
        match machine.now() - *self.rivalry_since.get_or_insert(machine.now()) {
            ..HANDOVER_CYCLES => Ok(()),
            _ => Err(format!("{name} has two primaries")),
        }
    }
}

pub fn count(members: &[Process], duty: Duty) -> usize {
    members.iter().filter(|member| member.duty == duty).count()
}

/// Whether all the others know that a processor is down, and every pair has a primary among them.
pub fn has_taken_over(inspector: &Inspector, machine: &Machine, lost: usize) -> bool {
    inspector.kernels(machine).all(|kernel| !kernel.holds_up(lost))
        && primaries(inspector, machine).iter().all(|(_, claims)| !claims.is_empty())
        && inspector.named_processes(machine).values().all(|it| count(it, Duty::Primary) > 0)
}

/// Checks that the running processors all know each other, and that each of Guardian's own pairs has
/// one primary and a backup that could take over.
pub fn redundancy(inspector: &Inspector, machine: &Machine) -> Check {
    for kernel in inspector.kernels(machine) {
        if let Some(other) = inspector.kernels(machine).find(|it| !kernel.holds_up(it.cpu)) {
            return Err(format!("processor {} takes {} to be down", kernel.cpu, other.cpu));
        }
    }
    for (name, claims) in primaries(inspector, machine) {
        match claims[..] {
            [true] => {}
            [false] => return Err(format!("{name} has no backup")),
            _ => return Err(format!("{name} has {} primaries", claims.len())),
        }
    }
    match inspector.named_processes(machine).get(INTERPRETER).map_or(0, Vec::len) {
        2 => Ok(()),
        members => Err(format!("the console has {members} interpreters, not a pair")),
    }
}

/// Checks that a program's pair has one primary, and a backup that could take over.
pub fn pair(name: &str, named: &BTreeMap<String, Vec<Process>>) -> Check {
    let members = named.get(name).map_or(&[][..], Vec::as_slice);
    match (count(members, Duty::Primary), count(members, Duty::Backup)) {
        (1, 1) => Ok(()),
        (1, _) => Err(format!("{name} has no backup")),
        (primaries, _) => Err(format!("{name} has {primaries} primaries")),
    }
}

fn blame(system: &System, volume: usize) -> impl Fn(VolumeError) -> String {
    move |error| format!("{} fails its check: {error}", system.configuration.volumes[volume].name)
}

pub fn is_stale(system: &System, volume: usize) -> Check<bool> {
    let current = system.mount(volume).map_err(blame(system, volume))?.current().count();
    Ok(current < system.configuration.volumes[volume].drives.len())
}

pub fn stale_volume(system: &System) -> Check<Option<usize>> {
    for volume in 0..system.configuration.volumes.len() {
        if is_stale(system, volume)? {
            return Ok(Some(volume));
        }
    }
    Ok(None)
}

/// What `taltc disc check` checks, except that a half may be stale.
pub fn volumes(system: &System) -> Check {
    (0..system.configuration.volumes.len()).try_for_each(|volume| {
        let checked = system.mount(volume).and_then(|mount| {
            mount.read()?.verify()?;
            mount.compare_halves()
        });
        checked.map_err(blame(system, volume))
    })
}
