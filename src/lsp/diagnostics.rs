//! The compiler's errors and warnings, for each file that is open.

use codespan_reporting::files::Files as _;
use serde_json::{Value, json};
use taltc_tal::{Diagnostic, FileId, Files, LabelStyle, Severity};

use super::text::Lines;
use super::workspace::Workspace;

/// How the label at a `?SOURCE` begins, in a diagnostic for the file that it names.
const INCLUDES: &str = "this includes";

/// The parameters of a notification for each.
pub fn of_open_files(workspace: &mut Workspace) -> Vec<Value> {
    let files = workspace.open_files().into_iter().map(|(name, uri)| {
        let analysis = workspace.analysis_with(&name);
        let (files, all) = (&analysis.compilation.files, &analysis.compilation.diagnostics);
        let file = files.names().position(|it| it == name);
        let own = all.iter().filter_map(|it| translate(workspace, files, file?, it));
        json!({ "uri": uri, "diagnostics": own.collect::<Vec<_>>() })
    });
    files.collect()
}

/// An error in a file that this one includes is shown at the `?SOURCE`.
fn translate(
    workspace: &mut Workspace,
    files: &Files,
    file: FileId,
    diagnostic: &Diagnostic,
) -> Option<Value> {
    let is_error = diagnostic.severity >= Severity::Error;
    let here = diagnostic.labels.iter().find(|label| {
        label.file_id == file
            && (label.style == LabelStyle::Primary
                || is_error && label.message.starts_with(INCLUDES))
    })?;
    let others =
        diagnostic.labels.iter().filter(|it| *it != here && !it.message.starts_with(INCLUDES));
    let related = others.filter_map(|label| {
        let text = files.source(label.file_id).ok()?;
        let uri = workspace.uri(files.name(label.file_id).ok()?, text)?;
        let message = if label.message.is_empty() { &diagnostic.message } else { &label.message };
        let location = json!({ "uri": uri, "range": Lines::new(text).range(label.range.clone()) });
        Some(json!({ "location": location, "message": message }))
    });
    let label = Some(&here.message).filter(|it| !diagnostic.message.contains(*it));
    let lines = [&diagnostic.message].into_iter().chain(label).chain(&diagnostic.notes);
    Some(json!({
        "range": Lines::new(files.source(file).ok()?).range(here.range.clone()),
        "severity": if is_error { 1 } else { 2 },
        "code": diagnostic.code,
        "source": "taltc",
        "message": lines.cloned().collect::<Vec<_>>().join("\n"),
        "relatedInformation": related.collect::<Vec<_>>(),
    }))
}
