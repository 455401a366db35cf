//! The explorer's server, over a plain socket on loopback. tests/browser drives its page.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::support::{Folder, row};

struct Server {
    process: Child,
    host: String,
    folder: Folder,
}

impl Server {
    fn start(folder: Folder, flags: &str) -> Self {
        let mut process = folder
            .command(&format!("explore case.toml {flags}"))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut address = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut address).unwrap();
        let host = address.trim().strip_prefix("http://").unwrap().trim_end_matches('/').to_owned();
        assert!(host.starts_with("127.0.0.1:"));
        Self { process, host, folder }
    }

    fn send(&self, line: &str, headers: &str, body: &str) -> (u16, String) {
        let mut socket = TcpStream::connect(&self.host).unwrap();
        let request =
            format!("{line} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        socket.write_all(request.as_bytes()).unwrap();
        let mut response = Vec::new();
        // A server that refuses a body may reset the connection after its reply.
        let _ = socket.read_to_end(&mut response);
        let response = String::from_utf8_lossy(&response);
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn post(&self, path: &str, wish: &Value) -> (u16, String) {
        let headers = format!("Host: {}\r\nContent-Type: application/json\r\n", self.host);
        self.send(&format!("POST {path}"), &headers, &wish.to_string())
    }

    fn view(&self, wish: &Value) -> Value {
        let (status, body) = self.post("/api/view", wish);
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

#[test]
fn the_curve_shown_is_that_of_the_case_downloaded() {
    let server = Server::start(Folder::new(), "");
    let wish =
        json!({ "case": 0, "knobs": { "0.count": 7, "0.burst": 0.5, "1.peak": 0.2, "1.activity": 0.4, "load": 0.7 } });
    let view = server.view(&wish);
    server.folder.write("saved.toml", &server.post("/api/download/case.toml", &wish).1);
    let results = server.folder.run("solve saved.toml --format json").json();
    assert_eq!((&results["states"], &results["load"]), (&24.into(), &0.7.into()));
    let shown = &view["figures"][0]["curves"][0];
    assert_eq!(
        (&shown["label"], &shown["points"][2][1]),
        (&"elwalid-mitra (exact)".into(), &row(&results, "elwalid-mitra")["log10"][2])
    );
    assert!(server.post("/api/download/tightness.svg", &wish).1.contains("<svg"));
    assert!(
        server.view(&json!({ "case": 0, "knobs": { "load": 1.1 } }))["problem"].as_str().unwrap().contains("unstable")
    );
}

#[test]
fn foreign_pages_large_requests_and_file_names_are_refused() {
    let server = Server::start(Folder::new(), "");
    let own = format!("Host: {}\r\n", server.host);
    assert_eq!(server.send("GET /", &own, "").0, 200);
    assert_eq!(server.send("GET /", &format!("{own}Origin: http://{}\r\n", server.host), "").0, 200);
    assert_eq!(server.send("GET /", "Host: other.example\r\n", "").0, 403);
    assert_eq!(server.send("GET /api/start", &format!("{own}Origin: http://other.example\r\n"), "").0, 403);
    assert_eq!(server.send("GET /case.toml", &own, "").0, 404);
    assert_eq!(server.post("/api/download/..%2Fcase.toml", &json!({ "case": 0 })).0, 400);
    assert_eq!(server.post("/api/view", &json!({ "case": "case.toml" })).0, 422);
    assert_eq!(server.post("/api/view", &json!({ "case": 0, "knobs": { "0.count": 1e9 } })).0, 400);
    assert_eq!(server.post("/api/view", &json!({ "case": 0, "solvers": ["x".repeat(17_000)] })).0, 413);
}

#[test]
fn a_slow_solver_is_left_pending_and_a_newer_request_cancels_it() {
    let folder = Folder::new();
    folder.write("slow.sh", "echo '{\"protocol\": 1, \"kind\": \"upper\"}'; read question; touch asked; read never");
    let server = Server::start(folder, "--external 'slow=sh slow.sh' --time-limit 10m");
    let wish = |sequence: u32, wait: bool| json!({ "case": 0, "sequence": sequence, "wait": wait });
    assert_eq!(server.view(&wish(1, false))["pending"], json!(["slow"]));
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| server.post("/api/view", &wish(1, true)).0);
        while !server.folder.path("asked").exists() {
            assert!(!waiting.is_finished());
            std::thread::yield_now();
        }
        assert_eq!(server.view(&wish(2, false))["pending"], json!(["slow"]));
        assert_eq!(waiting.join().unwrap(), 409);
    });
}

#[test]
fn a_tunnel_from_another_port_is_let_in_and_other_local_sites_are_not() {
    let server = Server::start(Folder::new(), "");
    let status = |headers: &str| {
        let headers = format!("{}\r\nContent-Type: application/json\r\n", headers.replace("; ", "\r\n"));
        server.send("POST /api/view", &headers, r#"{"case": 0, "solvers": []}"#).0
    };
    for host in ["localhost:9000", "127.0.0.1:9000", "[::1]:9000", "localhost"] {
        assert_eq!(status(&format!("Host: {host}; Origin: http://{host}; Sec-Fetch-Site: same-origin")), 200, "{host}");
    }
    for foreign in [
        "Host: rebound.example:9000; Origin: http://rebound.example:9000",
        "Host: localhost.rebound.example:9000",
        "Host: localhost:9000.rebound.example",
        "Host: localhost:9000; Origin: http://localhost:9001",
        "Host: localhost:9000; Origin: null",
        "Host: localhost:9000; Sec-Fetch-Site: cross-site; Sec-Fetch-Dest: script",
    ] {
        assert_eq!(status(foreign), 403, "{foreign}");
    }
    let link = "Host: localhost:9000\r\nSec-Fetch-Site: cross-site\r\nSec-Fetch-Dest: document\r\n";
    assert_eq!(server.send("GET /", link, "").0, 200);
}

#[test]
fn a_delay_on_a_varying_link_is_the_virtual_delay() {
    // P(V > d) = exp(−80 d / 81) / 9 is 1e-6 at d = 11.76, and the backlog is twice that.
    let link = "time = 'fluid'\nsource = [{ rate = 2 }]\nservice = { peak = 20, mean_on = 9, mean_off = 1 }\n";
    for (line, axis, cells) in
        [("", "Backlog x", ["23.53", "11.76"]), ("axis = 'delay'", "Virtual delay d", ["11.76"; 2])]
    {
        let folder = Folder::new();
        folder.write("case.toml", &format!("{line}\n{link}"));
        let server = Server::start(folder, "");
        let request = json!({ "case": 0, "solvers": ["doubling"], "wait": true });
        let view = server.view(&request);
        assert_eq!(view["figures"][0]["x_label"], axis);
        assert!(cells.iter().all(|cell| view["table"].as_str().unwrap().contains(cell)), "{}", view["table"]);

        server.folder.write("saved.toml", &server.post("/api/download/case.toml", &request).1);
        let [before, after] =
            ["case", "saved"].map(|name| server.folder.run(&format!("solve {name}.toml --format json")).json());
        assert_eq!((&before["metric"], &before["levels"]), (&after["metric"], &after["levels"]));
    }
}

#[test]
fn the_menus_and_the_sliders_of_packets_reach_the_case_downloaded() {
    let folder = Folder::new();
    let stream = |name| format!("[[source]]\nname = '{name}'\npoisson = 0.25\nsize = {{ mean = 1 }}\n");
    folder.write(
        "case.toml",
        &format!("time = 'continuous'\ncapacity = 1\nlevels = [1]\n{}{}", stream("a"), stream("b")),
    );
    let server = Server::start(folder, "");
    let menus = json!({ "metric": "delay", "source": "a", "discipline": "priority" });
    let wish = json!({ "case": 0, "menus": menus, "knobs": { "0.peak": 0.2, "0.size0": 2, "capacity": 1 } });
    assert_eq!(server.view(&wish)["menus"][2]["value"], "priority");
    server.folder.write("saved.toml", &server.post("/api/download/case.toml", &wish).1);
    let results = server.folder.run("solve saved.toml --solver exact --format json").json();
    // The higher class has an M/M/1 queue to itself, with the mean delay 1 / (1/2 − 0.2).
    assert!((results["results"][0]["constants"]["mean"].as_f64().unwrap() * 0.3 - 1.0).abs() < 1e-9);
    assert!(results["levels"].as_array().unwrap().len() > 50);
    assert_eq!(server.post("/api/view", &json!({ "case": 0, "menus": { "discipline": "lcfs" } })).0, 400);
}
