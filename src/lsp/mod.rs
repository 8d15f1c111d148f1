//! The language server.
//!
//! The [`workspace`] finds the unit that a file is part of, and has the compiler's front end index it. Each
//! request is answered from a [`view`] of one file through that index.

mod completion;
mod diagnostics;
mod functions;
mod hover;
mod inclusions;
mod navigation;
mod outline;
mod text;
mod view;
mod workspace;

use std::path::PathBuf;

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use crate::failure::{Failure, Result};
use view::View;
use workspace::Workspace;

/// The client sends a document's whole text with each change.
const FULL_SYNC: u8 = 1;

fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": FULL_SYNC, "save": true },
        "definitionProvider": true,
        "referencesProvider": true,
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": [".", "^", "$"] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "documentSymbolProvider": true,
        "semanticTokensProvider": { "legend": outline::legend(), "full": true },
    })
}

/// Asks to hear of sources that change on the disc.
fn watch_request() -> Request {
    let options = json!({ "watchers": [{ "globPattern": "**/*.{tal,TAL}" }] });
    let registration = json!({ "id": "sources", "method": "workspace/didChangeWatchedFiles", "registerOptions": options });
    Request::new(
        0.into(),
        "client/registerCapability".to_owned(),
        json!({ "registrations": [registration] }),
    )
}

fn broken(error: impl std::fmt::Display) -> Failure {
    Failure::input(format!("the editor's connection has failed: {error}"))
}

pub fn serve(include: Vec<PathBuf>) -> Result {
    let (connection, threads) = Connection::stdio();
    let served = converse(&connection, include);
    drop(connection);
    match served {
        Ok(true) => threads.join().map_err(broken),
        // The reader has ended too, and may know why.
        Ok(false) => {
            threads.join().map_err(broken).and(Err(broken("it was closed with no shutdown")))
        }
        Err(failure) => Err(failure),
    }
}

/// Gives whether the editor asked for the end.
fn converse(connection: &Connection, mut include: Vec<PathBuf>) -> Result<bool> {
    let (id, parameters) = match connection.initialize_start() {
        Err(error) if error.channel_is_disconnected() => return Ok(false),
        started => started.map_err(broken)?,
    };
    let server = json!({ "name": "taltc", "version": env!("CARGO_PKG_VERSION") });
    let answer = json!({ "capabilities": capabilities(), "serverInfo": server });
    connection.initialize_finish(id, answer).map_err(broken)?;

    let strings = |list: &Value, key: &str| -> Vec<String> {
        let items = list.as_array().into_iter().flatten();
        items.filter_map(|it| Some(it.get(key).unwrap_or(it).as_str()?.to_owned())).collect()
    };
    let mut roots = strings(&parameters["workspaceFolders"], "uri");
    roots.extend(parameters["rootUri"].as_str().map(str::to_owned));
    let roots: Vec<PathBuf> = roots.iter().filter_map(|uri| text::path_of(uri)).collect();
    let base = roots.first().cloned().unwrap_or_default();
    let asked = strings(&parameters["initializationOptions"]["include"], "");
    include.extend(asked.iter().map(|folder| base.join(folder)));

    let (mut workspace, mut owes_diagnostics) = (Workspace::new(roots, include), false);
    let send = |message: Message| connection.sender.send(message).map_err(broken);
    let publish = |parameters| {
        send(Notification::new("textDocument/publishDiagnostics".to_owned(), parameters).into())
    };
    if parameters["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"]
        == true
    {
        send(watch_request().into())?;
    }
    for message in &connection.receiver {
        match message {
            Message::Request(request)
                if connection.handle_shutdown(&request).map_err(broken)? =>
            {
                return Ok(true);
            }
            Message::Request(request) => send(respond(&mut workspace, request).into())?,
            Message::Notification(Notification { method, params }) => {
                owes_diagnostics |= take_note(&mut workspace, &method, &params).is_some();
                if method == "textDocument/didClose" {
                    publish(json!({ "uri": params["textDocument"]["uri"], "diagnostics": [] }))?;
                }
            }
            Message::Response(_) => {}
        }
        // Someone who types fast sends changes quicker than they are worth checking.
        if connection.receiver.is_empty() && std::mem::take(&mut owes_diagnostics) {
            diagnostics::of_open_files(&mut workspace).into_iter().try_for_each(publish)?;
        }
    }
    Ok(false)
}

/// Gives `None` if nothing has changed.
fn take_note(workspace: &mut Workspace, method: &str, parameters: &Value) -> Option<()> {
    let (document, uri) = (&parameters["textDocument"], parameters["textDocument"]["uri"].as_str());
    match method {
        "textDocument/didOpen" => {
            workspace.edit(uri?, document["text"].as_str()?);
            workspace.look_again();
        }
        "textDocument/didChange" => {
            workspace
                .edit(uri?, parameters["contentChanges"].as_array()?.last()?["text"].as_str()?);
        }
        "textDocument/didClose" => workspace.close(uri?),
        "textDocument/didSave" | "workspace/didChangeWatchedFiles" => workspace.look_again(),
        _ => return None,
    }
    Some(())
}

fn respond(workspace: &mut Workspace, Request { id, method, params }: Request) -> Response {
    type Handler = fn(&mut Workspace, &View, &Value) -> Option<Value>;
    let handler: Handler = match method.strip_prefix("textDocument/").unwrap_or_default() {
        "definition" => {
            |workspace, view, it| navigation::definition(workspace, view, view.offset(it)?)
        }
        "references" => |workspace, view, it| {
            let has_declaration = it["context"]["includeDeclaration"] == true;
            navigation::references(workspace, view, view.offset(it)?, has_declaration)
        },
        "hover" => |_, view, it| hover::hover(view, view.offset(it)?),
        "completion" => |_, view, it| completion::completion(view, view.offset(it)?),
        "signatureHelp" => |_, view, it| completion::signature_help(view, view.offset(it)?),
        "documentSymbol" => |_, view, _| outline::symbols(view),
        "semanticTokens/full" => |_, view, _| Some(outline::semantic_tokens(view)),
        _ => {
            let message = format!("taltc does not answer {method}");
            return Response::new_err(id, ErrorCode::MethodNotFound as i32, message);
        }
    };
    match params["textDocument"]["uri"].as_str().and_then(|uri| workspace.view(uri)) {
        Some(view) => {
            let result = handler(workspace, &view, &params).unwrap_or_default();
            Response { id, response_result: Ok(result) }
        }
        None => {
            let message = "the document is not open, and cannot be read".to_owned();
            Response::new_err(id, ErrorCode::InvalidParams as i32, message)
        }
    }
}
