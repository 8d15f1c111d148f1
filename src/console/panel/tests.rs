//! Screens from real runs, held to the files in `tests/golden/panel`. One of them is the README's picture.

use std::fmt::Write as _;
use std::io::Write as _;

use crossterm::event::KeyCode;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier};

use super::*;
use crate::bank;
use crate::system::MachineOptions;

/// A panel whose frames are in simulated time alone.
struct Studio(Cabinet);

impl Audience for Studio {
    fn run(&mut self, system: &mut System, until: u64) -> Result<Option<Activity>> {
        loop {
            let pause = until.min((system.machine.now() / STEP_CYCLES + 1) * STEP_CYCLES);
            match system.run(pause)? {
                None => self.0.update(system),
                activity => return Ok(activity),
            }
            if pause == until {
                return Ok(None);
            }
        }
    }

    fn show(&mut self, activity: Activity) -> Result {
        self.0.show(activity);
        Ok(())
    }

    fn interject(&mut self, _: &str) -> Result {
        Ok(())
    }

    fn announce(&mut self, line: &str) -> Result {
        self.0.announce(line);
        Ok(())
    }
}

struct Scene(Studio, System);

impl Scene {
    fn new(cpus: usize, script: &str) -> Scene {
        let mut system = bank::cold_load(cpus, &MachineOptions::default()).expect("a system");
        let cabinet = Cabinet::new(&mut system, true, true).expect("a cabinet");
        let mut scene = Scene(Studio(cabinet), system);
        scene.follow(script);
        scene
    }

    fn follow(&mut self, script: &str) {
        let script = Script::parse("the script".to_owned(), script).expect("a script");
        script.carry_out(&mut self.1, &mut self.0).expect("a run");
    }

    /// Arrows are written as such.
    fn press(&mut self, keys: &str) {
        for key in keys.chars() {
            let code = match key {
                '↑' => KeyCode::Up,
                '↓' => KeyCode::Down,
                '←' => KeyCode::Left,
                '→' => KeyCode::Right,
                '\t' => KeyCode::Tab,
                '\r' => KeyCode::Enter,
                '\x08' => KeyCode::Backspace,
                letter => KeyCode::Char(letter),
            };
            self.0.0.press(code.into(), &mut self.1).expect("a key");
        }
    }

    fn wait(&mut self, seconds: u64) {
        let until = self.1.machine.now() + seconds * CYCLES_PER_SECOND;
        while let Some(activity) = self.0.run(&mut self.1, until).expect("a run") {
            self.0.0.show(activity);
        }
    }

    fn screen(&mut self, width: u16, height: u16) -> Buffer {
        self.0.0.update(&mut self.1);
        let mut terminal = Terminal::new(TestBackend::new(width, height)).expect("a screen");
        terminal.draw(|frame| self.0.0.draw(frame)).expect("a frame").buffer.clone()
    }

    fn text(&mut self, width: u16, height: u16) -> String {
        let screen = self.screen(width, height);
        let rows = screen.content.chunks(width.into());
        let rows = rows.map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>());
        rows.map(|row| format!("{}\n", row.trim_end())).collect()
    }
}

fn compare(path: &str, contents: &str) {
    let mut mint = goldenfile::Mint::new(env!("CARGO_MANIFEST_DIR"));
    mint.new_goldenfile(path).and_then(|mut file| file.write_all(contents.as_bytes())).expect(path);
}

/// Each run of like cells is one element, stretched to its columns so that any font will do.
fn picture(screen: &Buffer) -> String {
    let (width, height) = (9 * screen.area.width + 24, 18 * screen.area.height + 24);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" \
         font-family=\"'DejaVu Sans Mono', Menlo, Consolas, monospace\" font-size=\"15\">\n\
         <rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#16181d\"/>\n"
    );
    for (row, cells) in screen.content.chunks(screen.area.width.into()).enumerate() {
        let (mut x, y) = (12, 26 + 18 * row);
        for run in cells
            .chunk_by(|a, b| a.style() == b.style() && (a.symbol() == " ") == (b.symbol() == " "))
        {
            let text: String = run.iter().map(|cell| cell.symbol()).collect();
            let (length, modifier) = (9 * run.len(), run[0].modifier);
            let mut ink = match run[0].fg {
                Color::Red => "#ff6b6b",
                Color::Green => "#69db7c",
                Color::Yellow => "#ffd43b",
                Color::Cyan => "#66d9e8",
                Color::DarkGray => "#5c6370",
                _ => "#d8dee9",
            };
            if modifier.contains(Modifier::REVERSED) {
                _ = writeln!(
                    svg,
                    "<rect x=\"{x}\" y=\"{}\" width=\"{length}\" height=\"18\" fill=\"{ink}\"/>",
                    y - 14
                );
                ink = "#16181d";
            }
            let weight =
                if modifier.contains(Modifier::BOLD) { " font-weight=\"bold\"" } else { "" };
            if !text.starts_with(' ') {
                let text = text.replace('&', "&amp;").replace('<', "&lt;");
                _ = writeln!(
                    svg,
                    "<text x=\"{x}\" y=\"{y}\" textLength=\"{length}\" fill=\"{ink}\"{weight}>{text}</text>"
                );
            }
            x += length;
        }
    }
    svg + "</svg>\n"
}

#[test]
fn the_bank_is_shown_through_a_takeover_and_a_revive() {
    let mut scene = Scene::new(4, "RELOAD 1\nRELOAD 2\nRELOAD 3\nBANK OPEN\nBANK WORK\n@wait 20s");
    let mut screens = vec![scene.text(80, 24)];
    scene.press("→→f");
    scene.wait(1);
    screens.push(scene.text(80, 24));
    scene.wait(8);
    scene.press("↓↓↓↓↓↓↓↓→f");
    scene.wait(2);
    scene.press("r");
    scene.wait(7);
    screens.push(scene.text(80, 24));
    scene.press("l↑↑↑↑↑↑↑↑←");
    scene.wait(4);
    screens.extend([
        scene.text(80, 24),
        scene.text(120, 36),
        scene.text(66, 18),
        scene.text(30, 5),
    ]);
    compare("tests/golden/panel/bank.txt", &screens.join("\n"));
    compare("docs/panel.svg", &picture(&scene.screen(116, 27)));

    let has_colour = |screen: Buffer| screen.content.iter().any(|cell| cell.fg != Color::Reset);
    let coloured = scene.text(80, 24);
    assert!(has_colour(scene.screen(80, 24)));
    scene.0.0.has_colour = false;
    assert!(!has_colour(scene.screen(80, 24)) && scene.text(80, 24) == coloured);
}

#[test]
fn sixteen_processors_fit_and_any_size_can_be_drawn() {
    let mut scene =
        Scene::new(16, "RELOAD 1\nRELOAD 15\n@fail bus y\n@fail supply 7\n@fail port async 1");
    scene.press("\tfix\x08les\r");
    scene.wait(3);
    compare("tests/golden/panel/sixteen.txt", &scene.text(80, 24));

    // An arrow at the console only scrolls, and `l` first cancels what has been typed.
    scene.press("↑↑↑↑↑↑");
    assert!(scene.text(80, 24).contains("PROCESSOR 15 UP"));
    scene.press("fq\t→→l");
    scene.wait(6);
    assert!(scene.text(80, 24).contains("PROCESSOR 2 UP"));
    for (width, height) in [(1, 1), (65, 50), (66, 18), (67, 19), (109, 18), (110, 18), (400, 120)]
    {
        assert_eq!(scene.screen(width, height).area.width, width);
    }
}

#[test]
fn every_part_can_be_selected_and_speed_has_bounds() {
    let mut scene = Scene::new(3, "");
    let mut reached = Vec::new();
    for key in "→→→→←←←←↓".chars().cycle().take(9 * 20) {
        scene.press(&key.to_string());
        reached.push(scene.0.0.controls.selected().clone());
    }
    assert!(scene.1.machine.status().iter().all(|(part, _)| reached.contains(part)));
    for (keys, title) in [
        ("+", "speed x2"),
        ("++++++++", "full speed"),
        (" ", "PAUSED"),
        (" ----------", "speed x0.1"),
    ] {
        scene.press(keys);
        assert!(scene.text(80, 24).lines().next().is_some_and(|it| it.contains(title)), "{title}");
    }
}
