//! Draws the compiler's diagnostics, for people or for other programs.

use std::ops::Range;

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use codespan_reporting::files::Files as _;
use serde_json::{Value, json};
use taltc_tal::{Compilation, Diagnostic, FileId, Files, LabelStyle, Severity};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum MessageFormat {
    /// With the source lines, labels and advice
    #[default]
    Human,
    /// One line each: `file:line:column: error[code]: message`
    Short,
    /// One JSON object a line
    Json,
}

/// Marks a note that says what to do.
const HELP: &str = "help: ";

pub fn render(compilation: &Compilation, format: MessageFormat, colour: bool) -> String {
    let Compilation { files, diagnostics, .. } = compilation;
    match format {
        _ if diagnostics.is_empty() => String::new(),
        MessageFormat::Human => human(files, diagnostics, colour),
        MessageFormat::Short => diagnostics.iter().map(|each| short(files, each)).collect(),
        MessageFormat::Json => {
            diagnostics.iter().map(|each| format!("{}\n", as_json(files, each))).collect()
        }
    }
}

fn human(files: &Files, diagnostics: &[Diagnostic], colour: bool) -> String {
    let texts = files
        .names()
        .enumerate()
        .map(|(id, name)| (name.to_owned(), printable(files.source(id).unwrap_or_default())));
    let mut sources = ariadne::sources(texts.collect::<Vec<_>>());
    let config = Config::default().with_color(colour).with_index_type(IndexType::Byte);
    let mut drawn = Vec::new();
    for diagnostic in diagnostics {
        // Drawing into memory cannot fail.
        let _ = report(files, diagnostic, config).write(&mut sources, &mut drawn);
    }
    String::from_utf8_lossy(&drawn).lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

fn report(
    files: &Files,
    diagnostic: &Diagnostic,
    config: Config,
) -> Report<'static, (String, Range<usize>)> {
    let (kind, tint) = match diagnostic.severity {
        Severity::Bug | Severity::Error => (ReportKind::Error, Color::Red),
        _ => (ReportKind::Warning, Color::Yellow),
    };
    let span = |(file, range)| (name(files, file).to_owned(), range);
    let mut report = Report::build(kind, span(origin(diagnostic)))
        .with_config(config)
        .with_code(code(diagnostic))
        .with_message(&diagnostic.message);
    let mut labels: Vec<_> = diagnostic.labels.iter().collect();
    labels.sort_by_key(|label| (label.file_id != origin(diagnostic).0, label.range.start));
    for label in labels {
        let tint = if label.style == LabelStyle::Primary { tint } else { Color::Blue };
        let place = span((label.file_id, label.range.clone()));
        report.add_label(Label::new(place).with_color(tint).with_message(&label.message));
    }
    for note in &diagnostic.notes {
        match note.strip_prefix(HELP) {
            Some(help) => report.add_help(help),
            None => report.add_note(note),
        }
    }
    report.finish()
}

/// Blanks out what would move the cursor or be counted as a line break, keeping every offset.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' | '\t' => shown.push(c),
            '\u{2028}' | '\u{2029}' => shown.push(char::REPLACEMENT_CHARACTER),
            _ if c.is_control() => shown.push(if c.is_ascii() { ' ' } else { '·' }),
            _ => shown.push(c),
        }
    }
    shown
}

fn short(files: &Files, diagnostic: &Diagnostic) -> String {
    let (file, range) = origin(diagnostic);
    let (line, column) = line_and_column(files, file, range.start);
    let (severity, code, message) = (severity(diagnostic), code(diagnostic), &diagnostic.message);
    format!("{}:{line}:{column}: {severity}[{code}]: {message}\n", name(files, file))
}

fn as_json(files: &Files, diagnostic: &Diagnostic) -> Value {
    let labels = diagnostic.labels.iter().map(|label| {
        let (line, column) = line_and_column(files, label.file_id, label.range.start);
        let (end_line, end_column) = line_and_column(files, label.file_id, label.range.end);
        json!({
            "primary": label.style == LabelStyle::Primary,
            "message": label.message,
            "file": name(files, label.file_id),
            "line": line,
            "column": column,
            "end_line": end_line,
            "end_column": end_column,
        })
    });
    let (file, range) = origin(diagnostic);
    let (line, column) = line_and_column(files, file, range.start);
    json!({
        "severity": severity(diagnostic),
        "code": code(diagnostic),
        "message": diagnostic.message,
        "file": name(files, file),
        "line": line,
        "column": column,
        "labels": labels.collect::<Vec<_>>(),
        "notes": diagnostic.notes,
    })
}

/// Where the primary label is.
fn origin(diagnostic: &Diagnostic) -> (FileId, Range<usize>) {
    let primary = diagnostic.labels.iter().find(|label| label.style == LabelStyle::Primary);
    primary.map_or((0, 0..0), |label| (label.file_id, label.range.clone()))
}

fn name(files: &Files, file: FileId) -> &str {
    files.name(file).unwrap_or_default()
}

fn line_and_column(files: &Files, file: FileId, offset: usize) -> (usize, usize) {
    files.location(file, offset).map_or((1, 1), |at| (at.line_number, at.column_number))
}

fn severity(diagnostic: &Diagnostic) -> &'static str {
    if diagnostic.severity >= Severity::Error { "error" } else { "warning" }
}

fn code(diagnostic: &Diagnostic) -> &str {
    diagnostic.code.as_deref().unwrap_or_default()
}
