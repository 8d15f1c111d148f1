//! Finds the single failures that a configuration could not survive.

use super::Configuration;

impl Configuration {
    /// Describes each single point of failure, other than a terminal's or printer's one controller.
    pub fn weak_points(&self) -> Vec<String> {
        let mut points = Vec::new();
        for volume in &self.volumes {
            if let [drive] = &volume.drives[..] {
                points.push(format!("drive {}: {} has no mirror", drive.name, volume.name));
            }
            let supplies = volume
                .controllers
                .iter()
                .map(|name| self.controllers[self.controller_index(name)].supplies());
            let supplies: Vec<usize> = supplies.flatten().collect();
            if let [controller] = &volume.controllers[..] {
                points.push(format!("controller {controller}: {} has no other", volume.name));
            }
            if supplies.iter().all(|&supply| supply == supplies[0]) {
                points.push(format!(
                    "supply {}: it alone powers the controllers of {}",
                    supplies[0], volume.name
                ));
            }
        }
        for line in self.terminals.iter().chain(&self.printers) {
            let [first, second] =
                self.controllers[self.controller_index(&line.controller)].supplies();
            let point = format!("supply {first}: it alone powers controller {}", line.controller);
            if first == second && !points.contains(&point) {
                points.push(point);
            }
        }
        if let [[first, second], other] = self.bus_supplies()
            && first == second
            && other == [first, first]
        {
            points.push(format!("supply {first}: it alone powers both buses"));
        }
        points
    }
}
