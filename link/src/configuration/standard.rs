//! The default system.

use super::{
    Configuration, Controller, ControllerKind, Drive, Line, Port, Processor, VERSION, Volume,
};

impl Configuration {
    /// Two mirrored volumes, eight terminals and a printer.
    pub fn standard(cpus: usize) -> Configuration {
        let controller = |name: &str, kind, primary: u8, number| Controller {
            name: name.to_owned(),
            kind,
            supplies: None,
            threshold: None,
            ports: [primary, primary + 1].map(|cpu| Port {
                cpu,
                number,
                rank: 0,
                position: number,
            }),
        };
        let volume = |name: &str, controllers: [&str; 2]| {
            let drive = |(half, unit)| Drive { name: format!("{name}-{half}"), unit };
            Volume {
                name: format!("${}", name.to_uppercase()),
                controllers: controllers.map(str::to_owned).into(),
                drives: [("p", 0), ("m", 1)].map(drive).into(),
            }
        };
        let line =
            |name, controller: &str, unit| Line { name, controller: controller.to_owned(), unit };
        let data_cpu = if cpus >= 4 { 2 } else { 0 };
        Configuration {
            version: VERSION,
            bus_supplies: None,
            processors: vec![Processor::default(); cpus],
            spare_supplies: Vec::new(),
            controllers: vec![
                controller("disc-a", ControllerKind::Disc, 0, 1),
                controller("disc-b", ControllerKind::Disc, 0, 2),
                controller("disc-c", ControllerKind::Disc, data_cpu, 3),
                controller("disc-d", ControllerKind::Disc, data_cpu, 4),
                controller("async", ControllerKind::Terminal, 0, 5),
                controller("printer", ControllerKind::Printer, 0, 6),
            ],
            volumes: vec![
                volume("system", ["disc-a", "disc-b"]),
                volume("data", ["disc-c", "disc-d"]),
            ],
            terminals: (0..8).map(|unit| line(format!("$TERM{unit}"), "async", unit)).collect(),
            printers: vec![line("$LP".to_owned(), "printer", 0)],
        }
    }
}
