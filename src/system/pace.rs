//! Holds simulated time to the wall clock while a person is being waited for.

use std::time::{Duration, Instant};

use super::seconds;

/// Time lost beyond this, as when the host was suspended, is not made up.
const LONGEST_LAG: Duration = Duration::from_secs(1);

/// How fast simulated time is to pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tempo {
    /// As fast as the host allows, unless a program is waiting for someone on a telnet line.
    Fast,
    /// As fast as the host allows, whoever is being waited for.
    Hurry,
    /// The caller itself is waiting for a person.
    WallClock,
}

impl Tempo {
    pub fn follows_wall_clock(self, someone_is_awaited: bool) -> bool {
        self == Tempo::WallClock || self == Tempo::Fast && someone_is_awaited
    }
}

#[derive(Default)]
pub struct Pace {
    /// A moment at which the two clocks were in step, and the cycle then.
    anchor: Option<(Instant, u64)>,
}

impl Pace {
    /// Sleeps until the wall clock has caught up with `cycle`, if it is to be followed.
    pub fn keep(&mut self, cycle: u64, follow: bool) {
        let now = Instant::now();
        let due = self
            .anchor
            .map(|(moment, then)| moment + Duration::from_secs_f64(seconds(cycle - then)));
        match due {
            _ if !follow => self.anchor = None,
            Some(due) if due + LONGEST_LAG > now => {
                std::thread::sleep(due.saturating_duration_since(now))
            }
            _ => self.anchor = Some((now, cycle)),
        }
    }
}
