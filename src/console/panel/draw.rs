//! Lays the panel out. Every state is in words as well as in colour.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Block, Borders, Sparkline, Widget};
use taltc_emu::{CYCLES_PER_SECOND, Condition, Part};

use super::Cabinet;
use super::controls::CABINET_ROWS;
use super::gauges::{Controller, Drive, Pair};
use super::paper::Ink;
use crate::system::inspect::Half;

const LEAST_SIZE: (u16, u16) = (66, 18);
/// From this width on, the graph has a column to itself.
const WIDE: u16 = 110;
const LABEL_WIDTH: usize = 10;
const PAIR_WIDTH: u16 = 15;

const PART_KEYS: [(&str, &str); 8] = [
    ("←↑↓→", "part"),
    ("f", "fail"),
    ("r", "repair"),
    ("l", "load"),
    ("space", "pause"),
    ("+-", "speed"),
    ("tab", "console"),
    ("q", "quit"),
];
const CONSOLE_KEYS: [(&str, &str); 5] = [
    ("HELP", "lists commands"),
    ("↑↓", "scroll"),
    ("^B", "break"),
    ("tab", "parts and speed"),
    ("^C", "quit"),
];

/// A word for a condition, a shorter one, and their style.
fn wording(condition: Condition) -> (&'static str, &'static str, Style) {
    let alarm = Style::new().red().bold();
    match condition {
        Condition::Up => ("up", "up", Style::new().green()),
        Condition::Failed => ("FAILED", "BAD", alarm),
        Condition::Unpowered => ("NO POWER", "OFF", alarm),
        Condition::Halted => ("HALTED", "HLT", alarm),
        Condition::Unloaded => ("unloaded", "--", Style::new().yellow()),
    }
}

/// A bar and a percentage, in so many columns.
fn meter(share: f64, width: usize) -> String {
    let (room, percent) = (width.saturating_sub(5), (100.0 * share).round());
    let filled = (share * room as f64).round() as usize;
    match width {
        ..4 => format!("{:2}%", percent.min(99.0)),
        4..8 => format!("{percent:3}%"),
        _ => format!("{}{} {percent:3}%", "█".repeat(filled), "░".repeat(room - filled)),
    }
}

/// Draws a rule with a title, and gives the room beneath.
fn section(title: impl Into<Line<'static>>, area: Rect, buffer: &mut Buffer) -> Rect {
    let block = Block::new().borders(Borders::TOP).border_style(Style::new().dark_gray());
    let block = block.title(title).title_style(Style::new().fg(Color::Reset).bold());
    let inner = block.inner(area);
    block.render(area, buffer);
    inner
}

/// A titled list that keeps one row in sight, and says how many are not.
fn list(title: &str, rows: Vec<Line>, kept: usize, area: Rect, buffer: &mut Buffer) {
    let room = usize::from(area.height.saturating_sub(1));
    let (hidden, first) = (rows.len().saturating_sub(room), (kept + 1).saturating_sub(room));
    let title = if hidden > 0 { format!("{title} +{hidden} ") } else { format!("{title} ") };
    let area = section(title, area, buffer);
    Text::from_iter(rows.into_iter().skip(first.min(hidden))).render(area, buffer);
}

impl Cabinet {
    pub(super) fn draw(&self, frame: &mut Frame) {
        let (area, buffer) = (frame.area(), frame.buffer_mut());
        if area.width < LEAST_SIZE.0 || area.height < LEAST_SIZE.1 {
            let size = format!("{} x {}.", LEAST_SIZE.0, LEAST_SIZE.1);
            return Text::from_iter(["The panel needs", &size, "Ctrl-C quits."])
                .render(area, buffer);
        }
        let (rack_rows, gauges) = (CABINET_ROWS as u16 + 1, &self.gauges);
        let longest = gauges
            .controllers
            .len()
            .max(gauges.drives.len() + 4)
            .max(gauges.pairs.len().div_ceil(2));
        let list_rows = ((area.height - rack_rows - 1) / 2).min(longest as u16 + 1);
        let heights = [Length(1), Length(rack_rows), Length(list_rows), Fill(1), Length(1)];
        let [title, rack, lists, console, keys] = Layout::vertical(heights).areas(area);
        self.title().render(title, buffer);
        self.draw_rack(rack, buffer);
        self.draw_lists(lists, buffer);
        let cursor = self.draw_console(console, buffer);
        self.legend(keys.width.into()).render(keys, buffer);
        if !self.has_colour {
            buffer.set_style(area, Style::new().fg(Color::Reset));
        }
        if self.controls.is_typing {
            frame.set_cursor_position(cursor);
        }
    }

    fn title(&self) -> Line<'_> {
        let (seconds, part) = (self.gauges.now / CYCLES_PER_SECOND, self.controls.selected());
        let pace = match self.controls.speed() {
            0.0 => "PAUSED".yellow().bold(),
            f64::INFINITY => "full speed".into(),
            speed => format!("speed x{speed}").into(),
        };
        let alarm = if self.gauges.is_down { "THE SYSTEM IS DOWN   " } else { "" }.red().bold();
        let half = self.gauges.drives.iter().find(|it| *part == Part::Drive(it.name.clone()));
        let state = match (self.gauges.condition(part), half.map(|it| it.half)) {
            _ if self.controls.is_typing => String::new(),
            (Condition::Up, Some(Half::Stale)) => format!("{part}: stale"),
            (Condition::Up, Some(Half::Reviving(_))) => format!("{part}: being revived"),
            (condition, _) => format!("{part}: {condition}"),
        };
        let clock =
            format!("   {}:{:02}:{:02}   ", seconds / 3600, seconds / 60 % 60, seconds % 60);
        Line::from_iter(["Tandem 16".bold(), clock.into(), pace, "   ".into(), alarm, state.into()])
    }

    fn legend(&self, width: usize) -> Line<'_> {
        let keys: &[_] = if self.controls.is_typing { &CONSOLE_KEYS } else { &PART_KEYS };
        let line = |gap: &'static str, skipped: usize| {
            let spans = keys
                .iter()
                .skip(skipped)
                .flat_map(|(key, effect)| [key.cyan().bold(), format!(" {effect}{gap}").into()]);
            Line::from_iter(spans)
        };
        Some(line("  ", 0)).filter(|it| it.width() <= width + 2).unwrap_or_else(|| line(" ", 1))
    }

    /// Text for a part, which stands out if that is the one selected.
    fn cell(&self, part: &Part, text: String, style: Style) -> Span<'static> {
        let is_selected = !self.controls.is_typing && self.controls.selected() == part;
        Span::styled(text, if is_selected { style.reversed() } else { style })
    }

    fn draw_rack(&self, area: Rect, buffer: &mut Buffer) {
        let (rows, room) =
            (&self.controls.grid[..CABINET_ROWS], usize::from(area.width) - LABEL_WIDTH);
        let columns = rows.iter().map(Vec::len).max().unwrap_or(1);
        let pitch = (room / columns).clamp(3, 24);
        let numbers = (0..columns).flat_map(|it| {
            [
                it.to_string().into(),
                format!(" {}", "─".repeat(pitch))[..]
                    .chars()
                    .take(pitch - it.to_string().len())
                    .collect::<String>()
                    .dark_gray()
                    .not_bold(),
            ]
        });
        let heading = Line::from_iter(
            [format!("{:LABEL_WIDTH$}", "cabinet").into()].into_iter().chain(numbers),
        );
        let labels = ["processor", "supply", "channel", "fan", "bus X", "bus Y"];
        let lines = labels.iter().zip(rows).map(|(label, parts)| {
            let cells = parts.iter().flat_map(|part| {
                let width = if matches!(part, Part::Bus(_)) { pitch * columns } else { pitch };
                let width = width - if width > 8 { 2 } else { 1 };
                let (text, style) = self.state(part, width);
                let gap = " ".repeat(pitch.saturating_sub(text.chars().count()));
                [self.cell(part, text, style), gap.into()]
            });
            Line::from_iter([format!("{label:LABEL_WIDTH$}").into()].into_iter().chain(cells))
        });
        Text::from_iter(lines).render(section(heading, area, buffer), buffer);
    }

    fn state(&self, part: &Part, width: usize) -> (String, Style) {
        let (condition, load) = (self.gauges.condition(part), self.gauges.load(part));
        let (long, short, style) = wording(condition);
        let text = match (part, condition) {
            (Part::Cpu(_), Condition::Up) => meter(load, width),
            (Part::Bus(_), Condition::Up) => {
                format!("{:═<width$}", format!("══ up, {:.1}% busy ", 100.0 * load))
            }
            (Part::Bus(_), _) => format!("{:╌<width$}", format!("╌╌ {long} ")),
            _ => (if long.len() <= width { long } else { short }).to_owned(),
        };
        (text, style)
    }

    fn draw_lists(&self, area: Rect, buffer: &mut Buffer) {
        let (gauges, kept) = (&self.gauges, self.controls.row.saturating_sub(CABINET_ROWS));
        let has_column = area.width >= WIDE && !gauges.rates.is_empty();
        let widths = [
            Length(23),
            Length(23),
            if has_column { Length(2 * PAIR_WIDTH) } else { Fill(1) },
            Fill(1),
        ];
        let columns =
            Layout::horizontal(&widths[..3 + usize::from(has_column)]).spacing(2).split(area);
        let least_rows = if area.height >= 8 { 3 } else { 0 };
        let graph_rows = area.height.saturating_sub(gauges.drives.len() as u16 + 1).max(least_rows);
        let shared = if has_column || gauges.rates.is_empty() { 0 } else { graph_rows };
        let [drives, beneath] = Layout::vertical([Fill(1), Length(shared)]).areas(columns[1]);

        let controllers = gauges.controllers.iter().map(|it| self.controller(it));
        list("controllers [owner]", controllers.collect(), kept, columns[0], buffer);
        list(
            "mirror halves",
            gauges.drives.iter().map(|it| self.drive(it)).collect(),
            kept,
            drives,
            buffer,
        );
        self.draw_pairs(columns[2], buffer);
        self.draw_graph(columns.get(3).copied().unwrap_or(beneath), buffer);
    }

    fn controller(&self, Controller { name, cpus, owner }: &Controller) -> Line<'static> {
        let (part, gauges) = (Part::Controller(name.clone()), &self.gauges);
        let (_, state, style) = wording(gauges.condition(&part));
        let mut line = Line::from(self.cell(&part, format!("{name:9.9} {state:3}"), style));
        for &cpu in cpus {
            let port = Part::Port { controller: name.clone(), cpu };
            let (text, style) = match gauges.condition(&port) {
                Condition::Failed => (format!("x{cpu}x"), wording(Condition::Failed).2),
                _ if cpu == *owner => (format!("[{cpu}]"), Style::new().bold()),
                _ => (format!(" {cpu} "), Style::new()),
            };
            line.extend([" ".repeat(5 - text.len()).into(), self.cell(&port, text, style)]);
        }
        line
    }

    fn drive(&self, Drive { name, half }: &Drive) -> Line<'static> {
        let part = Part::Drive(name.clone());
        let (state, style) = match (self.gauges.condition(&part), half) {
            (Condition::Up, Half::Unknown) => ("not in use".to_owned(), Style::new().yellow()),
            (Condition::Up, Half::Stale) => ("STALE".to_owned(), Style::new().yellow()),
            (Condition::Up, Half::Reviving(share)) => (meter(*share, 13), Style::new().yellow()),
            (condition, _) => (wording(condition).0.to_owned(), wording(condition).2),
        };
        self.cell(&part, format!("{name:9.9} {state}"), style).into()
    }

    fn draw_pairs(&self, area: Rect, buffer: &mut Buffer) {
        let cell = |Pair { name, primary, backup }: &Pair| {
            let style = match (primary, backup) {
                (Some(_), Some(_)) => Style::new().green(),
                (Some(_), None) => Style::new().yellow(),
                (None, _) => Style::new().red().bold(),
            };
            let [primary, backup] =
                [primary, backup].map(|it| it.map_or("-".to_owned(), |cpu| cpu.to_string()));
            Span::styled(format!("{name:8}{primary:>2},{backup:4}"), style)
        };
        // If they do not all fit, those in trouble come first.
        let (room, across) = (
            usize::from(area.height.saturating_sub(1)),
            usize::from((area.width + 2) / PAIR_WIDTH).max(1),
        );
        let mut pairs: Vec<&Pair> = self.gauges.pairs.iter().collect();
        let hidden = pairs.len().saturating_sub(room * across);
        if hidden > 0 {
            pairs.sort_by_key(|pair| (pair.primary.is_some(), pair.backup.is_some()));
        }
        let rows = (0..room).map(|row| {
            Line::from_iter(pairs.iter().skip(row).step_by(room).take(across).map(|it| cell(it)))
        });
        let more = if hidden > 0 { format!(" +{hidden}") } else { String::new() };
        let key = if area.width >= 26 { " (primary,backup)" } else { "" };
        Text::from_iter(rows).render(section(format!("pairs{more}{key} "), area, buffer), buffer);
    }

    fn draw_graph(&self, area: Rect, buffer: &mut Buffer) {
        let Some(latest) = self.gauges.rates.back() else { return };
        let area = section(format!("transactions {latest:.0}/s "), area, buffer);
        let shown = self.gauges.rates.iter().rev().take(area.width.into()).rev();
        let bars: Vec<u64> = shown.map(|rate| (100.0 * rate) as u64).collect();
        Sparkline::default().data(&bars).cyan().render(area, buffer);
    }

    /// Gives where the cursor is.
    fn draw_console(&self, area: Rect, buffer: &mut Buffer) -> (u16, u16) {
        let title = match self.paper.lines_back {
            0 => "console ".to_owned(),
            lines => format!("console, {lines} back; page down returns "),
        };
        let area = section(title, area, buffer);
        let (rows, column) = self.paper.rows(area.width.into(), area.height.into());
        let cursor = (area.x + column as u16, area.y + rows.len() as u16 - 1);
        let lines = rows.into_iter().map(|(row, ink)| match ink {
            Ink::Plain => Line::from(row),
            Ink::Narration => Line::from(row).bold(),
            Ink::Order => Line::from(row).red(),
        });
        Text::from_iter(lines).render(area, buffer);
        cursor
    }
}
