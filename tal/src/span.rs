//! Places in the source.
//!
//! Each reading of a file, and each expansion of a DEFINE, is given a region of one shared range of
//! numbers. So a place is a single `u32`, and still tells where its text was written and where it
//! was used.

use std::ops::Range;

use taltc_asm::module::Position;

use crate::files::{FileId, Files, Source};
use crate::names::Symbol;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }

    pub fn to(self, last: Span) -> Span {
        Span::new(self.start, last.end)
    }
}

#[derive(Clone, Copy)]
enum Origin {
    /// With the `?SOURCE` that asked for it, unless it is the main file.
    File { file: FileId, site: Option<Span> },
    /// A copy of the text that starts at `body`, made by the use of a DEFINE at `site`.
    Expansion { define: Symbol, body: u32, site: Span },
}

/// A place that lies in a file.
struct Spot {
    place: u32,
    file: FileId,
    offset: usize,
    site: Option<Span>,
}

#[derive(Default)]
pub struct SourceMap {
    pub files: Files,
    /// Where each region starts, in ascending order.
    regions: Vec<(u32, Origin)>,
    next: u32,
}

impl SourceMap {
    /// Also gives the place of the file's first byte, or `None` if the numbers have run out.
    pub fn add_file(&mut self, source: Source, site: Option<Span>) -> Option<(FileId, u32)> {
        let file = self.files.add(source);
        let origin = Origin::File { file, site };
        Some((file, self.add_region(self.files.file(file).text.len(), origin)?))
    }

    /// Gives the place that stands for the start of `body` in this expansion.
    pub fn add_expansion(&mut self, define: Symbol, body: Span, site: Span) -> Option<u32> {
        let origin = Origin::Expansion { define, body: body.start, site };
        self.add_region((body.end - body.start) as usize, origin)
    }

    fn add_region(&mut self, length: usize, origin: Origin) -> Option<u32> {
        let start = self.next;
        // One spare number keeps the end of a region apart from the start of the next.
        self.next = start.checked_add(u32::try_from(length + 1).ok()?)?;
        self.regions.push((start, origin));
        Some(start)
    }

    /// The region of a place, and the offset in it.
    fn region(&self, place: u32) -> (Origin, u32) {
        let after = self.regions.partition_point(|&(start, _)| start <= place);
        let region = after.checked_sub(1).map(|index| self.regions[index]);
        region.map_or((Origin::File { file: 0, site: None }, 0), |(start, origin)| {
            (origin, place - start)
        })
    }

    /// Follows expansions outwards, by the start or end of each use, until a file is reached.
    fn in_file(&self, mut place: u32, edge: fn(Span) -> u32) -> Spot {
        loop {
            match self.region(place) {
                (Origin::File { file, site }, offset) => {
                    return Spot { place, file, offset: offset as usize, site };
                }
                (Origin::Expansion { site, .. }, _) => place = edge(site),
            }
        }
    }

    fn start(&self, span: Span) -> Spot {
        self.in_file(span.start, |site| site.start)
    }

    /// Where a span starts in a file: for what a DEFINE made, where the DEFINE is used.
    pub fn written_at(&self, span: Span) -> u32 {
        self.start(span).place
    }

    /// The files that a span lies in, innermost first, each with the `?SOURCE` that includes it.
    pub fn inclusions(&self, mut span: Span) -> impl Iterator<Item = (FileId, Span)> + use<'_> {
        std::iter::from_fn(move || {
            let Spot { file, site, .. } = self.start(span);
            span = site?;
            Some((file, span))
        })
    }

    /// A key that sorts spans as they were read.
    pub fn reading_order(&self, span: Span) -> Vec<u32> {
        let mut places = vec![self.written_at(span)];
        places.extend(self.inclusions(span).map(|(_, site)| site.start));
        places.reverse();
        places
    }

    /// What comes before a span on its line.
    pub fn line_before(&self, span: Span) -> &str {
        let Spot { file, offset, .. } = self.start(span);
        let file = self.files.file(file);
        file.text.get(file.line_start(offset)..offset).unwrap_or_default()
    }

    /// The text that a reader would point at: for what a DEFINE made, the use of the DEFINE.
    pub fn locate(&self, span: Span) -> (FileId, Range<usize>) {
        let Spot { file, offset: start, .. } = self.start(span);
        let Spot { file: end_file, offset: end, .. } = self.in_file(span.end, |site| site.end);
        (file, start..if end_file == file { end.max(start) } else { start })
    }

    /// Where a token is written, be that in the body of a DEFINE.
    pub fn locate_token(&self, token: Span) -> (FileId, Range<usize>) {
        self.locate(self.expansions(token).next().map_or(token, |(_, at)| at))
    }

    /// Each `?SOURCE` that has been followed, and its file.
    pub fn sources(&self) -> impl Iterator<Item = (Span, FileId)> {
        self.regions.iter().filter_map(|&(_, origin)| match origin {
            Origin::File { file, site } => Some((site?, file)),
            Origin::Expansion { .. } => None,
        })
    }

    pub fn spelling(&self, token: Span) -> &str {
        let (file, range) = self.locate_token(token);
        self.files.file(file).text.get(range).unwrap_or_default()
    }

    pub fn position(&self, span: Span) -> Position {
        let Spot { file, offset, .. } = self.start(span);
        Position { file: file as u32, line: self.files.file(file).line_index(offset) as u32 + 1 }
    }

    /// The DEFINEs that a span came through, innermost first, with the text in the body of each.
    pub fn expansions(&self, mut span: Span) -> impl Iterator<Item = (Symbol, Span)> + use<'_> {
        std::iter::from_fn(move || {
            let (Origin::Expansion { define, body, site }, start) = self.region(span.start) else {
                return None;
            };
            let (_, end) = self.region(span.end);
            let same_region = span.end - end == span.start - start;
            let end = if same_region { end } else { start };
            span = site;
            Some((define, Span::new(body + start, body + end)))
        })
    }
}
