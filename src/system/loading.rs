//! What the operator settles before pressing a load button: which parts are down, which processor to
//! load, and its switch register.

use taltc_emu::{Condition, Fault, Machine, Part};
use taltc_link::configuration::{Configuration, Drive, SYSTEM_VOLUME};
use taltc_link::volume::{Standing, VolumeError};

use super::hardware::Lamps;
use super::{DEFAULT_CONSOLE, System};
use crate::failure::{Failure, Result};
use crate::host;
use crate::storage::Drives;
use crate::storage::StoredVolume;

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Loading")]
pub struct LoadOptions {
    /// The processor to load from disc [default: 0, or else the other that reaches $SYSTEM]
    #[arg(long, value_name = "N")]
    cold_load: Option<u8>,
    /// The half of $SYSTEM to load from [default: the first that is current and works]
    #[arg(long, value_name = "DRIVE")]
    load_from: Option<String>,
    /// The controller to load through [default: the first that works]
    #[arg(long, value_name = "CONTROLLER")]
    load_through: Option<String>,
    /// The terminal that is the console [default: the first]
    #[arg(long, value_name = "$TERMINAL")]
    console: Option<String>,
    /// A part that has failed before the start, such as 'bus x'
    #[arg(long, value_name = "PART")]
    down: Vec<Part>,
}

/// Where among `names` the one that an option gives is.
fn position<'a>(
    option: &str,
    given: &str,
    names: impl Iterator<Item = &'a String>,
) -> Result<usize> {
    let names: Vec<&str> = names.map(String::as_str).collect();
    names.iter().position(|name| name.eq_ignore_ascii_case(given)).ok_or_else(|| {
        Failure::input(format!("{option} must be one of {}, not {given:?}", names.join(", ")))
    })
}

/// The first choice that has nothing against it, or else what is against each.
fn first_usable<T>(
    choices: impl Iterator<Item = std::result::Result<T, String>>,
) -> std::result::Result<T, String> {
    let mut objections = Vec::new();
    for choice in choices {
        match choice {
            Err(objection) if objections.contains(&objection) => {}
            Err(objection) => objections.push(objection),
            usable => return usable,
        }
    }
    Err(objections.join(", and "))
}

/// The places that an option leaves open.
fn allowed<'a>(
    option: &str,
    given: Option<&str>,
    names: impl ExactSizeIterator<Item = &'a String>,
) -> Result<std::ops::Range<usize>> {
    let Some(given) = given else { return Ok(0..names.len()) };
    position(option, given, names).map(|place| place..place + 1)
}

fn part(drive: &Drive) -> Part {
    Part::Drive(drive.name.clone())
}

impl LoadOptions {
    pub fn console(&self, configuration: &Configuration) -> Result<usize> {
        let names = configuration.terminals.iter().map(|line| &line.name);
        self.console.as_ref().map_or(Ok(DEFAULT_CONSOLE), |name| position("--console", name, names))
    }

    /// Checks the volumes, fails what is down or missing, and starts a cold load.
    pub(super) fn load(
        &self,
        machine: &mut Machine,
        configuration: &Configuration,
        drives: &Drives,
    ) -> Result {
        for part in &self.down {
            let refused = |error| Failure::input(format!("--down: {error}"));
            machine.inject(&Fault::Fail(part.clone())).map_err(refused)?;
        }
        let mut system = None;
        for index in 0..configuration.volumes.len() {
            let stored = drives.mount(configuration, index)?;
            prepare(machine, &stored)?;
            system = system.or((stored.volume.name == SYSTEM_VOLUME).then_some(stored));
        }
        let system = system.ok_or_else(|| Failure::input("there is no system volume"))?;
        let (cpu, switches) = self.switches(&Lamps::of(machine), configuration, &system)?;
        machine.cold_load(cpu.into(), switches);
        Ok(())
    }

    /// A processor, and for its switches the console's number and a subchannel of the system volume.
    fn switches(
        &self,
        lamps: &Lamps,
        configuration: &Configuration,
        system: &StoredVolume,
    ) -> Result<(u8, u16)> {
        let (drives, controllers) = (&system.volume.drives, &system.volume.controllers);
        let drive_names = drives.iter().map(|drive| &drive.name);
        let halves = allowed("--load-from", self.load_from.as_deref(), drive_names)?;
        let ways = allowed("--load-through", self.load_through.as_deref(), controllers.iter())?;
        let console = self.console(configuration)?;
        let console_line = &configuration.terminals[console];

        let unit = first_usable(halves.map(|half| {
            system.ailment(half).map_or(Ok(()), Err)?;
            lamps.require(part(&drives[half])).map(|()| drives[half].unit)
        }));
        let port = |cpu, controller: &str, device: &str| {
            let ports = configuration.ports(controller);
            let [first, second] = ports.map(|port| port.cpu);
            let port = ports.into_iter().find(|port| port.cpu == cpu);
            let port = port.ok_or_else(|| format!("only {first} and {second} reach {device}"))?;
            lamps.require_path(cpu, controller).map(|()| port)
        };
        let mut cpus = configuration.ports(&controllers[0]).map(|port| port.cpu).to_vec();
        cpus.sort_unstable();
        let cpus = self.cold_load.map_or(cpus, |cpu| vec![cpu]);
        let setting = first_usable(cpus.into_iter().map(|cpu| {
            let ports = ways.clone().map(|way| port(cpu, &controllers[way], SYSTEM_VOLUME));
            let subchannel = first_usable(ports)?.subchannel(unit.clone()?);
            port(cpu, &console_line.controller, &format!("the console, {}", console_line.name))?;
            Ok((cpu, switches(console, subchannel)))
        }));
        setting.map_err(|cause| match self.cold_load {
            Some(cpu) => Failure::input(format!("processor {cpu} cannot be cold-loaded: {cause}")),
            None => Failure::input(format!("no processor can be cold-loaded: {cause}")),
        })
    }
}

impl System {
    /// Cold-loads a machine that has run before and has no part failed, from what its drives now hold.
    pub fn load_again(&mut self) -> std::result::Result<(), VolumeError> {
        let index = self.system_volume();
        let half = self.mount(index)?.current().next().ok_or(VolumeError::NoCurrentHalf)?;
        let volume = &self.configuration.volumes[index];
        let [port, _] = self.configuration.ports(&volume.controllers[0]);
        let switches = switches(self.console, port.subchannel(volume.drives[half].unit));
        self.typist.clear();
        self.machine.cold_load(port.cpu.into(), switches);
        Ok(())
    }
}

fn switches(console: usize, subchannel: u16) -> u16 {
    (console as u16) << 8 | subchannel
}

/// Verifies a volume, and fails the drives that have no image.
fn prepare(machine: &mut Machine, stored: &StoredVolume) -> Result {
    stored.verify()?;
    let (lamps, drives) = (Lamps::of(machine), &stored.volume.drives);
    let is_up = |half: usize| lamps.condition(&part(&drives[half])) == Condition::Up;
    let halves =
        |standing| (0..drives.len()).filter(move |&it| stored.mount.standing(it) == standing);
    // Guardian would take the stale half for the volume, and the two would diverge.
    if let Some(witness) = halves(Standing::Current).find(|&half| !is_up(half))
        && let Some(stale) = halves(Standing::Stale).find(|&half| is_up(half))
    {
        let [witness, stale] = [witness, stale].map(|half| &drives[half].name);
        return Err(Failure::input(format!(
            "--down: drive {stale} is stale, and only {witness} says so; put both down or neither"
        )));
    }
    for half in halves(Standing::Missing) {
        let (path, drive) = (stored.packs[half].path.display(), part(&drives[half]));
        host::warn(format!("warning: {path} is missing, so {drive} starts failed\n"));
        machine.inject(&Fault::Fail(drive)).map_err(Failure::input)?;
    }
    Ok(())
}
