//! External solvers, and `falsify`.

use crate::support::{Folder, TWO_CLASSES, column, row};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

/// Writes `mine.py`, which runs this body for each question, and returns the flag that adds it.
pub fn program(folder: &Folder, greeting: &str, body: &str) -> &'static str {
    let start = "import json, math, os, sys, time\nopen('starts', 'a').write('.')";
    let reply = "def reply(**fields): print(json.dumps({'id': ask['id'], **fields}))";
    let greeting = format!("print(json.dumps(dict(protocol=1, {greeting})))");
    folder.write(
        "mine.py",
        &format!("{start}\n{reply}\n{greeting}\nfor line in sys.stdin:\n ask = json.loads(line)\n {body}\n"),
    );
    "--external 'mine=python3 mine.py'"
}

fn example(name: &str) -> String {
    shlex::try_quote(&format!("--external=mine=python3 {}", shlex::try_quote(&format!("{EXAMPLES}/{name}")).unwrap()))
        .unwrap()
        .into()
}

#[test]
fn the_python_example_gives_bound_d_and_survives_falsify() {
    let folder = Folder::new();
    let results = folder.run(&format!("solve voice-100-load-66 --format json {}", example("bound.py"))).json();
    let curve = |solver| serde_json::from_value::<Vec<f64>>(row(&results, solver)["log10"].clone()).unwrap();
    assert!(curve("mine").iter().zip(curve("artiges-nain-d")).all(|(ours, built_in)| (ours - built_in).abs() < 1e-10));
    let findings = folder.run(&format!("falsify --models 100 --format json {}", example("bound.py"))).json();
    assert!(findings["compared"] == 100 && findings["tightest"]["gap"].as_f64() < findings["loosest"]["gap"].as_f64());
}

#[test]
fn the_printed_prefactor_is_broken_by_a_small_round_case() {
    let (folder, flag) = (Folder::new(), example("mcgurk_russell.py"));
    let prefactor =
        &folder.run(&format!("solve on-off-8 --format json {flag}")).ends(3, &["mine falls below", "at level"]);
    let prefactor = row(&serde_json::from_str(prefactor).unwrap(), "mine")["constants"]["prefactor"].as_f64().unwrap();
    assert!((prefactor - 7.5e-4).abs() < 1e-5, "{prefactor}");

    assert!(folder.run(&format!("falsify --solver mine {flag}")).ends(3, &[]).contains("confirms it"));
    let case = folder.read("mine-counterexample.toml");
    assert!(case.len() < 220 && case.matches("[[source]]").count() == 1, "{case}");
    folder.run(&format!("solve mine-counterexample.toml {flag}")).ends(3, &["falls below"]);
    folder.run(&format!("falsify {flag} --threads 1")).ends(3, &[]);
    assert_eq!(folder.read("mine-counterexample-2.toml"), case);
}

#[test]
fn falsify_catches_a_wrong_exact_solver_and_refuses_an_approximation() {
    let folder = Folder::new();
    let flag = program(
        &folder,
        "kind='exact'",
        "reply(probability=[ask['model']['load'] * math.exp(-(ask['theta'] or 0) * x) for x in ask['levels']])",
    );
    assert!(folder.run(&format!("falsify {flag} -o found.toml")).ends(3, &[]).contains("disagree"));
    folder.run("check found.toml").ok();
    folder.run("falsify --solver many-sources").ends(2, &["approximation"]);
}

#[test]
fn one_process_serves_a_sweep_a_report_and_a_search() {
    let folder = Folder::new();
    let flag = program(
        &folder,
        "kind='upper'",
        "reply(log10=[-(ask['theta'] or 1e9) * x / math.log(10) for x in ask['levels']])",
    );
    let table = folder.run(&format!("sweep case.toml --vary load=0.5:0.9:0.1 --solver mine {flag}")).ok();
    assert_eq!((column(&table, "status"), folder.read("starts")), (vec!["ok".to_owned(); 15], ".".into()));
    let design = folder.run(&format!("dimension case.toml --find level --target 1e-6 --format json {flag}")).json();
    assert_eq!(row(&design, "mine")["value"], row(&design, "effective-bandwidth")["value"]);
    folder.run(&format!("report case.toml {flag}")).ok();
    assert!(folder.read("reports/case/tail.svg").contains("data-curve=\"mine\""));
    assert_eq!(folder.read("starts"), "...");
}

#[test]
fn a_bound_that_breaks_only_inside_a_sweep_spoils_the_verdict() {
    let folder = Folder::new();
    let flag = program(&folder, "kind='upper'", "reply(log10=[-99 * (ask['model']['load'] > 0.8)] * 3)");
    folder.write("swept.toml", &format!("{TWO_CLASSES}[sweep]\nload = [0.5, 0.9]"));
    folder.run(&format!("report swept.toml --solver doubling {flag}")).ends(3, &["with load = 0.9", "at level 0"]);
    assert!(folder.read("reports/swept/index.html").contains("notice broken"));
}

#[test]
fn the_lumped_matrices_are_sent_to_a_program_that_asks() {
    let folder = Folder::new();
    let body = "m = ask['matrices']; pi = m['stationary']; q = m.get('generator') or m['transitions']; slotted = 'arrivals' in m; \
                drift = max(abs(sum(p * row[j] for p, row in zip(pi, q)) - slotted * pi[j]) for j in range(len(pi))); \
                over = sum(p for p, r in zip(pi, m['arrivals' if slotted else 'rates']) if r > m['capacity']); \
                reply(probability=[0] * len(ask['levels']), constants=dict(drift=drift, over=over))";
    let flag = program(&folder, "kind='lower', wants=['matrices']", body);
    for case in ["case.toml", "on-off-8"] {
        let results = folder.run(&format!("solve {case} --solver mine --format json {flag}")).json();
        let constant = |name| results["results"][0]["constants"][name].as_f64().unwrap();
        assert!(
            constant("drift") < 1e-14
                && (constant("over") / results["measures"]["overload_exact"].as_f64().unwrap() - 1.0).abs() < 1e-12
        );
    }
}

#[test]
fn a_fault_is_that_solvers_failed_row_and_the_others_go_on() {
    let faults = [
        ("1 / 0", "ZeroDivisionError"),
        ("print('thinking', file=sys.stderr); time.sleep(600)", "thinking"),
        ("reply(log10=[math.nan] * 3)", "NaN"),
        ("reply(log10=[None] * 3)", "jsonencode writes -Inf, Inf and NaN alike as null"),
        ("reply(log10=['NaN'] * 3)", "NaN"),
        ("reply(probability=['-1e-400'] * 3)", "negative"),
        ("reply(probability=[-1, 0, 0])", "negative"),
        ("reply(log10=[-1])", "1 values"),
        ("print('hello')", "standard error"),
        ("print(json.dumps(dict(id=99, log10=[0, 0, 0])))", "\"id\""),
        ("os._exit(7)", "7"),
    ];
    let folder = Folder::new();
    for (body, word) in faults {
        let flag = program(&folder, "kind='upper'", body);
        let limit = if body.contains("sleep") { "--time-limit 3" } else { "" };
        let out = folder
            .run(&format!("solve case.toml --solver duffield --format csv {limit} {flag}"))
            .ends(1, &["mine failed", word]);
        assert_eq!(column(&out, "status"), ["ok", "ok", "ok", "failed"]);
    }
    folder.run("solve case.toml --external mine=no-such-program").ends(1, &["cannot be started"]);
    folder.run("solve case.toml --external ams=true").ends(2, &["already a solver"]);
}

#[test]
fn a_zero_that_jsonencode_may_have_made_is_named_as_such() {
    let folder = Folder::new();
    let solve = |reply: &str| {
        let body = format!("bound = [math.exp(-ask['theta'] * x) for x in ask['levels']]; reply(probability={reply})");
        let flag = program(&folder, "kind='upper'", &body);
        folder.run(&format!("solve voice-100-load-66 --levels 0,1 --solver ams --format json {flag}"))
    };
    solve("[p * (p > 2.2e-16) for p in bound]").ends(3, &["at level 1:", "may hold", "jsonencode"]);
    let surely_broken = solve("[0, 0]");
    assert!(
        surely_broken.err.contains("at level 0:") && !surely_broken.err.contains("may hold"),
        "{}",
        surely_broken.err
    );
    assert!(row(&solve("[repr(p) for p in bound]").json(), "mine")["notes"].is_null());

    let flag = program(&folder, "kind='lower'", "reply(probability=['1e-400', '1e-5000', '0'])");
    let results = folder.run(&format!("solve case.toml --solver mine --format json {flag}")).json();
    let log10 = &row(&results, "mine")["log10"];
    assert!((log10[1].as_f64().unwrap() + 5000.0).abs() < 1e-9 && log10[2].is_null());
}

#[test]
fn a_program_can_exchange_files_and_is_told_when_to_end() {
    let folder = Folder::new();
    let script = "
import itertools, json, os, sys, time
print('a banner')
folder, reply = os.environ['TAILGAUGE_EXCHANGE'], dict(protocol=1, kind='approximation')
open('exchange', 'w').write(folder)
for n in itertools.count():
    with open(f'{folder}/reply-{n}.json', 'w') as file:
        for line in json.dumps(reply, indent=1).splitlines(True):
            file.write(line); file.flush(); time.sleep(0.002)
    while not os.path.exists(question := f'{folder}/question-{n + 1}.json'):
        time.sleep(0.002) if os.path.isdir(folder) else sys.exit()
    ask = json.load(open(question))
    assert ask['model']['load'] != 0.6
    reply = dict(id=ask['id'], log10=[-ask['model']['load']] * 3)
";
    folder.write("mine.py", script);
    let sweep = "sweep case.toml --vary load=0.5,0.6,0.75,0.875 --levels 0,1,2 --solver mine --threads 1";
    let table = folder
        .run(&format!("{sweep} --external-files 'mine=python3 mine.py'"))
        .ends(1, &["a banner", "AssertionError"]);
    let mut values = column(&table, "log10");
    values.dedup();
    assert_eq!(values, ["-0.5", "", "-0.75", "-0.875"]);
    assert!(!std::path::Path::new(&folder.read("exchange")).exists());
    folder.run("solve case.toml --external-files 'mine=sleep 9' --time-limit 0.2").ends(1, &["no whole reply file"]);
}

#[cfg(unix)]
#[test]
fn a_path_keeps_its_backslashes() {
    let folder = Folder::new();
    program(&folder, "kind='upper'", "reply(log10=[0, 0, 0])");
    folder.write(r"C:\work\mine.py", &folder.read("mine.py"));
    folder.run(r"solve case.toml --solver mine --external 'mine=python3 C:\work\mine.py'").ok();
}

#[test]
fn a_program_is_started_again_after_a_crash() {
    let folder = Folder::new();
    let flag = program(&folder, "kind='upper'", "assert ask['model']['load'] != 0.6; reply(log10=[0, 0, 0])");
    let table = folder
        .run(&format!("sweep case.toml --vary load=0.5,0.6,0.7 --solver mine --threads 1 {flag}"))
        .ends(1, &["AssertionError"]);
    assert_eq!(column(&table, "status"), ["ok", "ok", "ok", "failed", "ok", "ok", "ok"]);
}

#[test]
fn a_case_file_cannot_name_a_program() {
    let folder = Folder::new();
    for line in ["external = 'mine=touch ran'", "solvers = ['mine=touch ran']"] {
        folder.write("shared.toml", &format!("{line}\n{TWO_CLASSES}"));
        folder.run("solve shared.toml").ends(2, &["shared.toml"]);
    }
    assert!(!folder.path("ran").exists());
}

#[test]
fn the_built_in_bounds_survive_a_short_search() {
    let folder = Folder::new();
    let solvers = folder.run("solvers --format json").json();
    for solver in
        solvers.as_array().unwrap().iter().filter(|solver| solver["kind"] == "upper" || solver["kind"] == "lower")
    {
        // The lattice pair would refine for as long as it may.
        let limit = if solver["stands_in"] == true { "--time-limit 0.05" } else { "" };
        let findings =
            folder.run(&format!("falsify --solver {} --models 60 {limit} --format json", solver["id"])).json();
        assert_eq!((&findings["compared"], findings["counterexample"].is_null()), (&60.into(), true));
    }
}
