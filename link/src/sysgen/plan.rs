//! Decides which system processes each processor has, and writes the logical device table.

use crate::configuration::{Configuration, ControllerKind, Port};

/// What a system process does. Each has a program of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Monitor,
    Operator,
    Disc,
    Terminal,
    Printer,
}

impl Role {
    pub const ALL: [Role; 5] =
        [Role::Monitor, Role::Operator, Role::Disc, Role::Terminal, Role::Printer];

    pub fn name(self) -> &'static str {
        match self {
            Role::Monitor => "monitor",
            Role::Operator => "operator",
            Role::Disc => "disc",
            Role::Terminal => "terminal",
            Role::Printer => "printer",
        }
    }
}

/// A row of the logical device table: `device^t` in Guardian.
struct Device {
    name: String,
    role: Role,
    /// The processor and process number of each member of its pair.
    members: [(u8, usize); 2],
    /// For each half of a volume, its subchannel from each member.
    subchannels: Vec<[u16; 2]>,
}

pub struct Plan<'a> {
    pub configuration: &'a Configuration,
    /// For each processor, its system processes in order of process number.
    pub processes: Vec<Vec<Role>>,
    devices: Vec<Device>,
}

impl<'a> Plan<'a> {
    /// Requires a checked configuration.
    pub fn new(configuration: &'a Configuration) -> Plan<'a> {
        let processes = vec![vec![Role::Monitor]; configuration.processors.len()];
        let mut plan = Plan { configuration, processes, devices: Vec::new() };
        let members = plan
            .add_pair(Role::Operator, configuration.ports(&configuration.terminals[0].controller));
        plan.devices.push(Device {
            name: "$0".to_owned(),
            role: Role::Operator,
            members,
            subchannels: vec![],
        });

        let pairs: Vec<_> = (configuration.controllers.iter())
            .map(|each| {
                (each.kind == ControllerKind::Terminal)
                    .then(|| plan.add_pair(Role::Terminal, each.ports))
            })
            .collect();
        for terminal in &configuration.terminals {
            let ports = configuration.ports(&terminal.controller);
            plan.devices.push(Device {
                name: terminal.name.clone(),
                role: Role::Terminal,
                members: pairs[configuration.controller_index(&terminal.controller)]
                    .unwrap_or_default(),
                subchannels: vec![ports.map(|port| port.subchannel(terminal.unit))],
            });
        }
        for volume in &configuration.volumes {
            let members = plan.add_pair(Role::Disc, configuration.ports(&volume.controllers[0]));
            // With two controllers, each half of a mirror has one to itself.
            let paths = volume.drives.iter().zip(volume.controllers.iter().cycle());
            let subchannels = paths.map(|(drive, controller)| {
                configuration.ports(controller).map(|port| port.subchannel(drive.unit))
            });
            let (name, subchannels) = (volume.name.clone(), subchannels.collect());
            plan.devices.push(Device { name, role: Role::Disc, members, subchannels });
        }
        for printer in &configuration.printers {
            let ports = configuration.ports(&printer.controller);
            let members = plan.add_pair(Role::Printer, ports);
            let subchannels = vec![ports.map(|port| port.subchannel(printer.unit))];
            plan.devices.push(Device {
                name: printer.name.clone(),
                role: Role::Printer,
                members,
                subchannels,
            });
        }
        plan
    }

    fn add_pair(&mut self, role: Role, ports: [Port; 2]) -> [(u8, usize); 2] {
        ports.map(|Port { cpu, .. }| {
            let processes = &mut self.processes[usize::from(cpu)];
            processes.push(role);
            (cpu, processes.len() - 1)
        })
    }

    /// The TAL that Guardian includes as `configuration`.
    pub fn source(&self) -> String {
        let (cpus, devices) = (self.processes.len(), self.devices.len());
        let first_user_pin = self.processes.iter().map(Vec::len).max().unwrap_or(0);
        let rows: Vec<String> = self.devices.iter().map(Device::row).collect();
        format!(
            "! Written by system generation.\n\
             ?SECTION sizes\n\
             LITERAL cpus = {cpus}, device^count = {devices}, first^user^pin = {first_user_pin};\n\
             ?SECTION devices\n\
             INT configured^devices = 'P' := [\n{}];\n",
            rows.join(",\n")
        )
    }
}

impl Device {
    fn row(&self) -> String {
        let [primary, backup] = self.members.map(|(cpu, pin)| usize::from(cpu) << 8 | pin);
        let path =
            |half: usize, member: usize| self.subchannels.get(half).map_or(0, |from| from[member]);
        let paths = [path(0, 0), path(1, 0), path(0, 1), path(1, 1)].map(|each| each.to_string());
        let (name, kind, units) = (&self.name, self.role.name(), self.subchannels.len());
        format!(
            "  \"{name:8}\", {kind}^type, {primary}, {backup}, 0, {units}, {}",
            paths.join(", ")
        )
    }
}
