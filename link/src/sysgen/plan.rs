//! Decides which system processes each processor has, and writes the logical device table.

use std::collections::BTreeSet;
use std::slice::from_ref;

use crate::configuration::{Configuration, ControllerKind, Line, Port, Volume};

/// What a system process does. Each has a program of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Monitor,
    Clerk,
    Pager,
    Operator,
    Disc,
    Terminal,
    Printer,
}

impl Role {
    pub const ALL: [Role; 7] = [
        Role::Monitor,
        Role::Clerk,
        Role::Pager,
        Role::Operator,
        Role::Disc,
        Role::Terminal,
        Role::Printer,
    ];

    /// Every processor has these, at the same pins.
    const EVERYWHERE: [Role; 3] = [Role::Monitor, Role::Clerk, Role::Pager];

    pub fn name(self) -> &'static str {
        match self {
            Role::Monitor => "monitor",
            Role::Clerk => "clerk",
            Role::Pager => "pager",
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
    /// Two for a mirrored volume.
    units: Vec<u8>,
    /// The ports of each of its controllers.
    controllers: Vec<[Port; 2]>,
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
        let processes = vec![Role::EVERYWHERE.to_vec(); configuration.processors.len()];
        let mut plan = Plan { configuration, processes, devices: Vec::new() };
        let members = plan
            .add_pair(Role::Operator, configuration.ports(&configuration.terminals[0].controller));
        plan.add_device("$0", Role::Operator, members, vec![], &[]);

        let pairs: Vec<_> = (configuration.controllers.iter())
            .map(|each| {
                (each.kind == ControllerKind::Terminal)
                    .then(|| plan.add_pair(Role::Terminal, each.ports))
            })
            .collect();
        for Line { name, controller, unit } in &configuration.terminals {
            let members = pairs[configuration.controller_index(controller)].unwrap_or_default();
            plan.add_device(name, Role::Terminal, members, vec![*unit], from_ref(controller));
        }
        for Volume { name, controllers, drives } in &configuration.volumes {
            let members = plan.add_pair(Role::Disc, configuration.ports(&controllers[0]));
            let units = drives.iter().map(|drive| drive.unit).collect();
            plan.add_device(name, Role::Disc, members, units, controllers);
        }
        for Line { name, controller, unit } in &configuration.printers {
            let members = plan.add_pair(Role::Printer, configuration.ports(controller));
            plan.add_device(name, Role::Printer, members, vec![*unit], from_ref(controller));
        }
        plan
    }

    fn add_device(
        &mut self,
        name: &str,
        role: Role,
        members: [(u8, usize); 2],
        units: Vec<u8>,
        controllers: &[String],
    ) {
        let controllers = controllers.iter().map(|name| self.configuration.ports(name)).collect();
        self.devices.push(Device { name: name.to_owned(), role, members, units, controllers });
    }

    fn add_pair(&mut self, role: Role, ports: [Port; 2]) -> [(u8, usize); 2] {
        ports.map(|Port { cpu, .. }| {
            let processes = &mut self.processes[usize::from(cpu)];
            processes.push(role);
            (cpu, processes.len() - 1)
        })
    }

    /// The most that any one processor has of what `counts` picks out of its devices.
    fn most<T: Ord>(&self, counts: impl Fn(&Device) -> Option<T>) -> usize {
        let in_processor = |cpu| {
            let served = |device: &&Device| device.members.iter().any(|member| member.0 == cpu);
            self.devices.iter().filter(served).filter_map(&counts).collect::<BTreeSet<_>>().len()
        };
        (0..self.processes.len() as u8).map(in_processor).max().unwrap_or(0)
    }

    /// For the console's messages: the processor, number and name of each port of each controller.
    fn controller_rows(&self) -> Vec<String> {
        let ports = self.configuration.controllers.iter().flat_map(|controller| {
            let name = controller.name.to_ascii_uppercase();
            controller
                .ports
                .map(|port| format!("  {}, {}, \"{name:16.16}\"", port.cpu, port.number))
        });
        ports.collect()
    }

    /// The TAL that Guardian includes as `configuration`.
    pub fn source(&self) -> String {
        let (cpus, devices) = (self.processes.len(), self.devices.len());
        let first_user_pin = self.processes.iter().map(Vec::len).max().unwrap_or(0);
        let lines =
            self.most(|device| (device.role == Role::Terminal).then(|| device.name.clone()));
        let strings = self.most(|device| {
            (device.role == Role::Disc)
                .then(|| device.controllers[0].map(|port| (port.cpu, port.number)))
        });
        let volumes = self.most(|device| (device.role == Role::Disc).then(|| device.name.clone()));
        let rows: Vec<String> = self.devices.iter().map(Device::row).collect();
        format!(
            "! Written by system generation.\n\
             ?SECTION sizes\n\
             LITERAL cpus = {cpus}, device^count = {devices}, first^user^pin = {first_user_pin};\n\
             LITERAL max^lines = {lines}, max^strings = {strings}, max^volumes = {volumes};\n\
             LITERAL system^programs = {};\n\
             ?SECTION devices\n\
             INT configured^devices = 'P' := [\n{}];\n\
             ?SECTION controllers\n\
             STRING controller^names = 'P' := [\n{}];\n",
            Role::ALL.len(),
            rows.join(",\n"),
            self.controller_rows().join(",\n")
        )
    }
}

impl Device {
    fn row(&self) -> String {
        let pids = self.members.map(|(cpu, pin)| usize::from(cpu) << 8 | pin);
        let unit = |half: usize| self.units.get(half).map_or(0, |&unit| unit.into());
        let base = |(member, controller): (usize, usize)| {
            let mut ports = self.controllers.get(controller).into_iter().flatten();
            let port = ports.find(|port| port.cpu == self.members[member].0);
            port.map_or(0, |port| port.subchannel(0).into())
        };
        let words = [
            &pids[..],
            &[0, self.units.len(), unit(0), unit(1), self.controllers.len()],
            &[(0, 0), (0, 1), (1, 0), (1, 1)].map(base),
        ];
        let words: Vec<String> = words.concat().iter().map(usize::to_string).collect();
        format!("  \"{:8}\", {}^type, {}", self.name, self.role.name(), words.join(", "))
    }
}
