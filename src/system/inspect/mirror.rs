//! The halves of a mirror, as its disc process has them.

use super::Kernel;

#[derive(Clone, Copy)]
pub enum Half {
    /// The volume has no disc process.
    Unknown,
    Current,
    Stale,
    /// With the share of the pages in use that have been copied.
    Reviving(f64),
}

impl Kernel<'_> {
    /// Gives `None` unless the volume's primary is in this processor.
    pub fn half(&self, volume: &str, half: usize) -> Option<Half> {
        let pair = self.device_pairs().into_iter().find(|pair| pair.name == volume)?;
        self.is_backed_up(&pair)?;
        let (layout, pin) = (self.layout, pair.members.iter().find(|it| it.cpu == self.cpu)?.pin);
        let is_in = |set| self.global(pin, layout.disc__volume, set) >> half & 1 != 0;
        if !is_in(layout.disc__reviving_word) {
            return Some(if is_in(layout.disc__stale_word) { Half::Stale } else { Half::Current });
        }
        let taken_below = |page: u16| -> u32 {
            (0..page / 16).map(|word| self.global(pin, layout.disc__taken, word).count_ones()).sum()
        };
        let next = self.global(pin, layout.disc__revive_page, 0).min(layout.volume_pages);
        Some(Half::Reviving(
            f64::from(taken_below(next)) / f64::from(taken_below(layout.volume_pages).max(1)),
        ))
    }
}
