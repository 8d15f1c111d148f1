//! `taltc stress`.

use std::path::PathBuf;

use taltc_emu::stress::{self, Setting};

use crate::failure::{Failure, Result};
use crate::host;
use crate::storage::Drives;
use crate::system::{self, ProcessorCount, hardware};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc stress --cpus 16
  taltc stress site.toml")]
pub struct Arguments {
    /// The system's hardware [default: the default system]
    #[arg(value_name = "CONFIG.toml", conflicts_with = "cpus")]
    configuration: Option<PathBuf>,
    #[command(flatten)]
    count: ProcessorCount,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let configuration = self.count.choose(self.configuration.as_deref())?;
        let mut description = hardware::describe(&configuration, &Drives::blank(&configuration));
        taltc_emu::Machine::new(description.clone()).map_err(Failure::input)?;
        // The plan keeps a threshold that is configured, and this command is to say what it should be.
        description.controllers.iter_mut().for_each(|controller| controller.threshold = None);
        let mut text = format!(
            "{:16}{:>8}{:>11}{:>16}{:>14}\n",
            "Controller", "Buffer", "Threshold", "Longest wait", "Margin"
        );
        let microseconds =
            |cycles: i64| format!("{:.1} us", system::seconds(1) * 1e6 * cycles as f64);
        let mut at_risk = Vec::new();
        for Setting { controller, buffer_bytes, threshold, worst_wait_cycles, slack_cycles } in
            stress::plan(&description)
        {
            let controller = &configuration.controllers[controller];
            let shown = threshold.map_or("fixed".to_owned(), |bytes| bytes.to_string());
            let (name, wait, margin) = (
                &controller.name,
                microseconds(worst_wait_cycles as i64),
                if slack_cycles == stress::IMMUNE {
                    "immune".to_owned()
                } else {
                    microseconds(slack_cycles)
                },
            );
            text += &format!("{name:16}{buffer_bytes:8}{shown:>11}{wait:>16}{margin:>14}");
            if let Some(own) = controller.threshold.filter(|&own| Some(own) != threshold) {
                text += &format!("  (the configuration sets {own})");
            }
            text += "\n";
            at_risk.extend((slack_cycles < 0).then_some(name.as_str()));
        }
        text += &match at_risk.join(", ").as_str() {
            "" => "\nWith these thresholds no overrun is possible.\n".to_owned(),
            names => format!(
                "\nNo thresholds rule out an overrun on {names}; these make one least likely.\n"
            ),
        };
        host::print(text.as_bytes())
    }
}
