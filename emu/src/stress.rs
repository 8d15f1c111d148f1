//! Computes buffer stress thresholds that rule out overruns.
//!
//! A channel serves requests by fixed priority and never interrupts a burst, so the longest wait is
//! found as in response-time analysis: one burst that had already begun, the device's own, and all
//! that more urgent devices can ask for meanwhile. Every device is supposed to be busy, and every
//! controller to be owned by whichever of its two channels is being examined.
//!
//! Source: Katzman, "Controller Buffer Considerations". Assumed: the method.

use crate::CYCLES_PER_SECOND;
use crate::config::{Config, ControllerKind};
use crate::io::channel::{BURST_BYTES_MAX, Priority, Urgency, burst_cycles};
use crate::io::{printer, terminal};
use crate::layout::ioc::TRANSFER_BYTES_MAX;

/// The slack of a controller that holds a whole record, and so cannot overrun.
pub const IMMUNE: i64 = i64::MAX;

/// On an overloaded channel a wait has no bound, so the search for one stops here.
const WAIT_CYCLES_MAX: u64 = CYCLES_PER_SECOND / 10;

/// How one controller fares on the worse of its two channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub controller: usize,
    pub buffer_bytes: u16,
    /// The configured threshold, or else the computed one. `None` if it has no adjustable one.
    pub threshold: Option<u16>,
    /// From a request to the end of the burst that answers it.
    pub worst_wait_cycles: u64,
    /// How much longer it could wait, or [`IMMUNE`]. If this is negative an overrun is possible,
    /// and a computed threshold is the one that minimises it.
    pub slack_cycles: i64,
}

/// A setting for each controller, in order. Reads no medium.
pub fn plan(config: &Config) -> Vec<Setting> {
    let thresholds = thresholds(config);
    (0..config.controllers.len()).map(|it| assess(config, &thresholds, it)).collect()
}

/// A threshold for each controller, of which only the printers' matter.
///
/// High ones make for few reconnects, so each starts at its highest. Lowering one loads the channel
/// and may force another down, so the passes go on until none moves.
pub(crate) fn thresholds(config: &Config) -> Vec<u16> {
    let configured = config.controllers.iter().map(|it| it.threshold);
    let mut thresholds: Vec<u16> =
        configured.map(|it| it.unwrap_or(u16::MAX).clamp(1, printer::BUFFER_BYTES)).collect();
    loop {
        let before = thresholds.clone();
        for (number, controller) in config.controllers.iter().enumerate() {
            if controller.kind == ControllerKind::Printer && controller.threshold.is_none() {
                lower_until_safe(config, &mut thresholds, number);
            }
        }
        if thresholds == before {
            return thresholds;
        }
    }
}

/// If no threshold is safe, leaves the one with the most slack.
fn lower_until_safe(config: &Config, thresholds: &mut [u16], controller: usize) {
    let mut best = (i64::MIN, thresholds[controller]);
    while best.0 < 0 && thresholds[controller] > 0 {
        let slack = assess(config, thresholds, controller).slack_cycles;
        best = best.max((slack, thresholds[controller]));
        thresholds[controller] -= 1;
    }
    thresholds[controller] = best.1;
}

fn assess(config: &Config, thresholds: &[u16], controller: usize) -> Setting {
    let described = &config.controllers[controller];
    let (urgency, buffer_bytes, threshold, patience_cycles) = match described.kind {
        ControllerKind::Disc => (Urgency::Record, TRANSFER_BYTES_MAX as u16, None, None),
        ControllerKind::Terminal => {
            let patience = u64::from(terminal::BUFFER_BYTES) * terminal::CHARACTER_CYCLES;
            (Urgency::Typing, terminal::BUFFER_BYTES, None, Some(patience))
        }
        ControllerKind::Printer => {
            let threshold = thresholds[controller];
            // What the printer draws during a burst may already exceed a very low threshold.
            let residue = burst_cycles(printer::BUFFER_BYTES.into()) + printer::BYTE_CYCLES;
            let stress = residue.max(u64::from(threshold) * printer::BYTE_CYCLES);
            let patience = u64::from(printer::BUFFER_BYTES) * printer::BYTE_CYCLES - stress;
            (Urgency::Printing, printer::BUFFER_BYTES, Some(threshold), Some(patience))
        }
    };
    let waits = described.ports.iter().map(|port| {
        let streams = streams(config, thresholds, port.cpu);
        let is_own = |it: &Stream| it.controller == controller && it.priority.urgency == urgency;
        streams.iter().rposition(is_own).map_or(0, |last| worst_wait(&streams, last))
    });
    let worst_wait_cycles = waits.max().unwrap_or(0);
    let slack_cycles = patience_cycles.map_or(IMMUNE, |it| it as i64 - worst_wait_cycles as i64);
    Setting { controller, buffer_bytes, threshold, worst_wait_cycles, slack_cycles }
}

/// The requests of one device in one direction.
struct Stream {
    controller: usize,
    priority: Priority,
    threshold: u16,
}

impl Stream {
    fn longest_burst_cycles(&self) -> u64 {
        burst_cycles(match self.priority.urgency {
            Urgency::Typing => terminal::BUFFER_BYTES.into(),
            Urgency::Printing => printer::BUFFER_BYTES.into(),
            Urgency::Record => BURST_BYTES_MAX,
        })
    }

    /// The most of the channel's time that it can take in any `window` cycles.
    fn demand_cycles(&self, window: u64) -> u64 {
        // One request may be left over from before the window, and another come as it opens.
        let requests = |period: u64| 2 + window / period;
        match self.priority.urgency {
            Urgency::Typing => requests(terminal::CHARACTER_CYCLES) * self.longest_burst_cycles(),
            Urgency::Printing => {
                let bytes = u64::from(printer::BUFFER_BYTES) + window / printer::BYTE_CYCLES;
                let reconnects = requests(u64::from(self.threshold) * printer::BYTE_CYCLES);
                reconnects * burst_cycles(1) + burst_cycles(bytes as usize)
            }
            // Only streams that cannot overrun wait for these, so one record is estimate enough.
            Urgency::Record => {
                (TRANSFER_BYTES_MAX / BURST_BYTES_MAX) as u64 * self.longest_burst_cycles()
            }
        }
    }
}

/// Everything that can use a processor's channel, the most urgent first.
fn streams(config: &Config, thresholds: &[u16], cpu: u8) -> Vec<Stream> {
    let lines = config.terminals.iter().flat_map(|line| {
        [Urgency::Typing, Urgency::Record].map(|urgency| (urgency, line.controller, line.unit))
    });
    let printers = config.printers.iter().map(|it| (Urgency::Printing, it.controller, it.unit));
    let discs = (config.controllers.iter().enumerate())
        .filter(|(_, it)| it.kind == ControllerKind::Disc)
        .map(|(controller, _)| (Urgency::Record, controller, 0));
    let mut streams: Vec<Stream> = (lines.chain(printers).chain(discs))
        .flat_map(|(urgency, controller, unit)| {
            let ports = config.controllers[controller].ports.into_iter();
            ports.filter(|port| port.cpu == cpu).map(move |port| Stream {
                controller,
                priority: Priority::new(urgency, port, unit),
                threshold: thresholds[controller],
            })
        })
        .collect();
    streams.sort_by_key(|stream| stream.priority);
    streams
}

/// The least wait for `streams[own]` that leaves room for all that can happen during it.
fn worst_wait(streams: &[Stream], own: usize) -> u64 {
    let blocking = streams[own + 1..].iter().map(Stream::longest_burst_cycles).max().unwrap_or(0);
    let unavoidable = blocking + streams[own].longest_burst_cycles();
    let mut wait = unavoidable;
    while wait < WAIT_CYCLES_MAX {
        let others: u64 = streams[..own].iter().map(|it| it.demand_cycles(wait)).sum();
        if unavoidable + others == wait {
            break;
        }
        wait = unavoidable + others;
    }
    wait
}
