//! Cases as people save and type them: the same result, or a message that names the cause and the fix.

use tailgauge::solvers::Registry;

use crate::*;

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text = fluid("title = \"Débit à 5 €\"");
    let marked = format!("\u{feff}{text}");
    let files = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        [text.as_bytes(), b"# caf\xe9"].concat(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace(" = ", "\t=\t").trim_end().into(),
    ];
    for file in files {
        let case = read_with_file(file, "").unwrap();
        assert_eq!((&*case.name, &*case.title, &case.model), ("débit", "Débit à 5 €", &parse(&text).model));
    }
}

#[test]
fn other_spellings_change_nothing() {
    let typed = "TIME = 'Fluid'\nLoad = '60%'\nsolvers = 'Artiges_Nain_C'\n[Source]\nname = 'voice'\ncount = 1.2e1\n\
                 Mean-Off = '13/20'\n'mean on' = ' .352 '\npeak = 64E-3";
    assert_eq!(parse(typed).model, parse(&fluid("")).model);
    assert_eq!(parse(typed).solvers.unwrap(), ["artiges-nain-c"]);
}

/// The cases that result from putting each suggested line in the place of a faulty one. Each must be accepted.
#[track_caller]
fn with_each_fix(text: &str, line: &str) -> Vec<Case> {
    let message = Case::parse("test", text).unwrap_err().to_string();
    if message.contains("three single quotes") {
        let (key, value) = line.split_once(" = ").unwrap();
        return vec![parse(&text.replace(line, &format!("{key} = '''{value}'''")))];
    }
    let (_, fixes) = message.split_once("; write `").unwrap_or_else(|| panic!("{message}"));
    fixes.split('`').step_by(2).map(|fix| parse(&text.replace(line, fix))).collect()
}

#[test]
fn the_fix_for_a_literal_with_no_quotes_gives_its_matrix() {
    let source = |line: &str| alone("fluid", &format!("{line}\nrates = [0, 1, 2]"));
    let expected = parse(&source("generator = [[-1.1, 0.85, 0.25], [0.5, -2.5, 2], [4, 0, -4]]")).model;
    let long = format!("[-1.1 0.85 0.25;{} 0.5 -2.5 2; 4 0 -4]", " ".repeat(400));
    for literal in formats::LITERALS.into_iter().chain([long.as_str()]) {
        let line = format!("generator = {literal}");
        assert_eq!(with_each_fix(&source(&line), &line)[0].model, expected, "{line}");
    }
    let lines = [
        "source = [{ generator = [-1 1; 2 -2], rates = [0; 3] }]",
        "source = [{ generator = {{-1, 1}, {2, -2}}, rates = array([0., 3.]) }]",
        "source = { generator = [-1, 1; 2, -2], rates = diag([0 3]) }",
    ];
    for line in lines {
        let fixed = with_each_fix(&format!("time = 'fluid'\nload = 0.5\n{line}"), line);
        assert_eq!(fixed[0].model, parse(&alone("fluid", "generator = [[-1, 1], [2, -2]]\nrates = [0, 3]")).model);
    }
}

#[test]
fn a_line_that_is_not_toml_is_shown_corrected() {
    let lines = [
        ("buffer = .975", "`buffer = 0.975`"),
        ("buffer = 5.", "`buffer = 5`"),
        ("buffer = 0,5 # half", "`buffer = 0.5`"),
        ("buffer = 1,000", "`buffer = 1.000` or `buffer = 1000`"),
        ("buffer = 1/3", "`buffer = \"1/3\"`"),
        ("buffer = 3 Mb", "`buffer = 3`"),
        ("buffer: 3", "`buffer = 3`"),
        ("title = “Voice, data”", "`title = \"Voice, data\"`"),
        ("title = 100 calls", "`title = \"100 calls\"`"),
        ("title = \"open", "`title = \"open\"`"),
        ("axis\u{a0}= delay", "`axis = \"delay\"`"),
        ("levels = [0, .5, 1/3]", "`levels = [0, 0.5, \"1/3\"]`"),
        ("levels = [0 1 2]", "`levels = [0, 1, 2]`"),
        ("levels = 0, 1, 2", "`levels = [0, 1, 2]`"),
        ("levels = 0:10:2", "`levels = \"0:10:2\"`"),
        ("levels = { from = 0,5, to = 2, points = 3, log = True }", "from = 0.5, to = 2, points = 3, log = true }`"),
        ("% a note", "`# a note`"),
    ];
    for (line, corrected) in lines {
        assert_refused(&fluid(line), &["test:3:", corrected]);
        assert!(!with_each_fix(&fluid(line), line).is_empty());
    }
    let rows = "transitions = [\n  [0.5, 0.5],\n  [.975, .025],\n]";
    assert_refused(&alone("slotted", rows), &["test:6: transitions:", "`[0.975, 0.025],`"]);
}

#[test]
fn an_error_has_its_line_key_problem_and_fix() {
    let tops: &[(&str, &[&str])] = &[
        ("levles = [1]", &["levles: unknown key", "did you mean `levels`?"]),
        ("capacity = 1", &["`capacity` conflicts with `load`", "keep one"]),
        ("LOAD = 0.5", &["`load` is given twice"]),
        ("levels = [0,5, 1,5]", &["decimal commas", "[0.5, 1.5]"]),
        ("levels = [-1]", &["levels: -1 is negative"]),
        ("levels = []", &["empty"]),
        ("levels = '5:1:1'", &["away from"]),
        ("buffer = '0,5'", &["write 0.5"]),
        ("buffer = nan", &["`nan` is not a number"]),
        ("buffer = '1/0'", &["divides by 0"]),
        ("format = 2\nnovelty = 1", &["format 2", "later version"]),
        ("metric = 'contents'", &["needs slotted time"]),
        ("units = { time = 's', delay = 'ms' }", &["delay_per_time"]),
        ("figure = { widht_mm = 80 }", &["figure.widht_mm", "`width_mm`"]),
        ("sweep = { voise.count = [1] }", &["did you mean `voice`?"]),
        ("sweep = { scale_level = true }", &["did you mean `scale_levels`?"]),
        ("dimension = { find = 'count:vioce', target = 0.1, level = 1 }", &["did you mean `voice`?"]),
        ("dimension = { find = 'capacity', target = 1, level = 1 }", &["between 0 and 1"]),
        ("dimension = { find = 'capacity', target = 0.1 }", &["add a `level`"]),
        ("overlay = { points = [[1, 5]] }", &["5 is not a probability"]),
    ];
    for (top, parts) in tops {
        assert_refused(&fluid(top), &[&["test:3:"], *parts].concat());
    }
    assert_refused(&(fluid("") + "levels = [1]"), &["test:10: source.levels", "move it above"]);
    assert_refused(&(fluid("") + VOICE), &["test:10:", "two sources are named `voice`"]);
    assert_refused(&fluid("").replace("12", "12.5"), &["test:6: source.count", "whole number"]);
    assert_refused(&slotted("").replace("= 3\n", "= 2\n"), &["test:2: capacity", "mean rate 2 ", "capacity 2;"]);
    assert_refused(&slotted("").replace("0.3", "3"), &["test:8: source.on_to_off", "not a probability"]);
    assert_refused(&alone("fluid", "arrivals = [1]"), &["test:4:", "for slotted time"]);
    assert_refused(&alone("fluid", "rate = 1\npeak = 2"), &["test:5:", "`peak` does not go with `rate`"]);
    let endless = "mean_off = 1\npeak = 1\non = { start = [1, 0], generator = [[-2, 1], [0, 0]] }";
    assert_refused(&alone("fluid", endless), &["test:6: source.on", "never ends"]);
    assert_refused(&alone("slotted", "mean_off = 1\npeak = 1\non = { erlang = 3, mean = 2 }"), &["at least 1 slot"]);
}

#[test]
fn unknown_solvers_and_options_are_placed() {
    let check = |top| parse(&fluid(top)).check_solvers(&Registry::builtin()).unwrap_err().to_string();
    assert_says(&check("solvers = ['ams',\n'dufield']"), &["test:4: solvers", "did you mean `duffield`?"]);
    assert_says(&check("options = { ams.colour = 1 }"), &["test:3: options.ams.colour", "no option `colour`"]);
    assert_says(&parse(&fluid("figure.curves = ['dufield']")).warnings[0], &["did you mean `duffield`?"]);
    let options = parse(&fluid("options = { Seed = 1e3, simulation = { Half_Width = '1/4' } }")).options;
    assert_eq!((&*options["seed"], &*options["simulation.half-width"]), ("1000", "0.25"));
}

fn chain(time: &str, matrix: &str) -> String {
    let amounts = format!("{:?}", (1..matrix.matches('[').count()).collect::<Vec<_>>());
    let (matrix_key, amounts_key) = if time == "fluid" { ("generator", "rates") } else { ("transitions", "arrivals") };
    alone(time, &format!("{matrix_key} = {matrix}\n{amounts_key} = {amounts}"))
}

#[test]
fn rounding_is_mended_with_a_warning() {
    let pairs = [
        ("slotted", "[[0.333, 0.333, 0.333], [0, 0, 1], [1, 0, 0]]", "[['1/3', '1/3', '1/3'], [0, 0, 1], [1, 0, 0]]"),
        ("slotted", "[[0.666, 0.333], [1, 0]]", "[['2/3', '1/3'], [1, 0]]"),
        ("fluid", "[[-0.30000001, 0.3], [1, -1]]", "[[-0.3, 0.3], [1, -1]]"),
        (
            "fluid",
            "[[-0.667, 0.333, 0.333], [1, -1, 0], [1, 0, -1]]",
            "[[-0.666, 0.333, 0.333], [1, -1, 0], [1, 0, -1]]",
        ),
    ];
    for (time, rounded, exact) in pairs {
        let case = parse(&chain(time, rounded));
        assert_eq!(case.model, parse(&chain(time, exact)).model);
        assert_says(&case.warnings.concat(), &["test:4:", "row 1", "rounding"]);
    }
    let pmf = parse(&alone("slotted", "arrivals = [{ pmf = [0.33, 0.33, 0.33] }]"));
    assert_eq!((pmf.model.mean_rate(), pmf.warnings.len()), (&number("1"), 1));
}

#[test]
fn a_faulty_chain_is_named() {
    assert_refused(&chain("slotted", "[[0.5, 0.5],\n[0.5, 0.4]]"), &["test:5:", "row 2 sums to 0.9"]);
    assert_refused(&chain("slotted", "[[0.95, 0.04], [0.5, 0.5]]"), &["row 1 sums to 0.99"]);
    assert_refused(&chain("slotted", "[[0.3, 0.3, 0.3], [0, 0, 1], [1, 0, 0]]"), &["row 1 sums to 0.9"]);
    assert_refused(&chain("fluid", "[[-1000, 999], [1, -1]]"), &["row 1 sums to -1", "diagonal -999"]);
    assert_refused(&chain("slotted", "[[0.975, 0.045], [0.025, 0.955]]"), &["transposed"]);
    assert_refused(&chain("slotted", "[[0.999, 0.002], [0.001, 0.998]]"), &["transposed"]);
    assert_refused(&chain("fluid", "[[-1, 2], [1, -2]]"), &["transposed"]);
    assert_refused(&chain("fluid", "[[1, -1], [1, -1]]"), &["negative entry -1 in column 2"]);
    assert_refused(&chain("slotted", "[[1, 0, 0], [0, 0, 1], [0, 1, 0]]"), &["2 closed classes", "{1}", "{2, 3}"]);
    let case = parse(&chain("slotted", "[[0, 1, 0], [0, 0, 1], [0, 1, 0]]"));
    assert_says(&case.warnings.concat(), &["state 1 is transient"]);
    assert_eq!(*case.model.mean_rate(), number("2.5"));
}
