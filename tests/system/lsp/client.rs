//! The editor's end of a conversation with `taltc lsp`. A benchmark uses it too.

use std::io::BufReader;
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

/// Those that the server answers.
pub const REQUESTS: [&str; 7] = [
    "hover",
    "definition",
    "references",
    "completion",
    "signatureHelp",
    "documentSymbol",
    "semanticTokens/full",
];

pub struct Client {
    server: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    requests: i32,
}

/// Requires a path with no character that needs escaping but the blank.
pub fn uri(path: &Path) -> String {
    format!("file://{}", path.display()).replace(' ', "%20")
}

impl Client {
    pub fn start(root: &Path, options: Value) -> Client {
        let mut command = Command::new(env!("CARGO_BIN_EXE_taltc"));
        command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.spawn().expect("a server");
        let input = server.stdin.take().expect("its input");
        let output = BufReader::new(server.stdout.take().expect("its output"));
        let mut client = Client { server, input, output, requests: 0 };
        let parameters =
            json!({ "rootUri": uri(root), "capabilities": {}, "initializationOptions": options });
        client.request("initialize", parameters);
        client.notify("initialized", json!({}));
        client
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        let message = Message::from(Notification::new(method.to_owned(), parameters));
        message.write(&mut self.input).expect("a server that reads");
    }

    fn receive(&mut self) -> Message {
        Message::read(&mut self.output).expect("a message").expect("a server")
    }

    /// Gives the result, or else the error.
    pub fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.requests += 1;
        let message =
            Message::from(Request::new(self.requests.into(), method.to_owned(), parameters));
        message.write(&mut self.input).expect("a server that reads");
        loop {
            if let Message::Response(response) = self.receive()
                && response.id == self.requests.into()
            {
                return response.response_result.unwrap_or_else(|error| json!(error));
            }
        }
    }

    pub fn open(&mut self, path: &Path, text: &str) {
        self.notify(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": uri(path), "text": text } }),
        );
    }

    pub fn change(&mut self, path: &Path, text: &str) {
        let change =
            json!({ "textDocument": { "uri": uri(path) }, "contentChanges": [{ "text": text }] });
        self.notify("textDocument/didChange", change);
    }

    /// The next that are published for a file.
    pub fn diagnostics(&mut self, path: &Path) -> Value {
        loop {
            if let Message::Notification(Notification { params, .. }) = self.receive()
                && params["uri"] == uri(path)
            {
                return params["diagnostics"].clone();
            }
        }
    }

    /// Asks about the place just after the first `before` in a file's text.
    pub fn ask(&mut self, method: &str, path: &Path, text: &str, before: &str) -> Value {
        let lead = &text[..text.find(before).expect(before) + before.len()];
        let column = lead.rsplit('\n').next().unwrap_or(lead).encode_utf16().count();
        let parameters = json!({
            "textDocument": { "uri": uri(path) },
            "position": { "line": lead.matches('\n').count(), "character": column },
            "context": { "includeDeclaration": true },
        });
        self.request(&format!("textDocument/{method}"), parameters)
    }

    /// Gives whether the server ended well.
    pub fn stop(mut self) -> bool {
        self.request("shutdown", Value::Null);
        self.notify("exit", Value::Null);
        self.server.wait().is_ok_and(|status| status.success())
    }
}
