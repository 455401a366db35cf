//! A varied case equals the case typed with the new values.

use crate::*;

fn varied(text: &str, settings: &str) -> Result<tailgauge::solvers::Model, String> {
    let pairs = settings.split(' ').map(|setting| setting.split_once('=').unwrap());
    let pairs: Vec<_> = pairs.map(|(key, value)| (key, number(value))).collect();
    parse(text).varied(&pairs.iter().map(|(key, value)| (*key, value)).collect::<Vec<_>>())
}

#[track_caller]
fn assert_as_typed(text: &str, settings: &str, edits: &[(&str, &str)]) {
    let typed = edits.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new));
    assert_eq!(varied(text, settings).unwrap(), parse(&typed).model);
}

#[test]
fn a_load_is_kept_and_so_is_a_capacity() {
    assert_as_typed(&fluid(""), "voice.count=20 voice.peak=2", &[("12", "20"), ("0.064", "2")]);
    assert_as_typed(&fluid(""), "capacity=9 voice.count=20", &[("12", "20"), ("load = 0.6", "capacity = 9")]);
    assert_as_typed(&slotted(""), "line.count=10 buffer=5", &[("= 8", "= 10"), ("= 3\n", "= 3\nbuffer = 5\n")]);
}

#[test]
fn the_scale_comes_last() {
    assert_as_typed(&slotted(""), "scale=10 capacity=6 line.count=20", &[("= 8", "= 200"), ("= 3\n", "= 60\n")]);
    assert_says(&varied(&slotted(""), "scale=10 line.count=16").unwrap_err(), &["mean rate 40", "capacity 30"]);
    assert_says(&varied(&slotted(""), "scale=1/3").unwrap_err(), &["whole count"]);
}

#[test]
fn a_period_varies_however_it_was_typed() {
    assert_as_typed(&slotted(""), "line.mean_on=2 Line.Mean-Off=20", &[("0.3", "0.5"), ("0.1", "0.05")]);
    assert_as_typed(&fluid(""), "voice.on_to_off=4", &[("0.352", "0.25")]);
    let on_first = alone("fluid", "generator = [[-3, 3], [1, -1]]\nrates = [2, 0]");
    assert_as_typed(&on_first, "source-1.mean_on=0.25 source-1.peak=7", &[("-3, 3", "-4, 4"), ("[2, 0]", "[7, 0]")]);
    for time in ["fluid", "slotted"] {
        let periods =
            "off = { hyperexponential = [0.5, 0.5], means = [2, 6] }\non = { erlang = 3, mean = 9 }\npeak = 1";
        let settings = "source-1.mean_on=12 source-1.off_to_on=1/8";
        assert_as_typed(&alone(time, periods), settings, &[("= 9", "= 12"), ("[2, 6]", "[4, 12]")]);
    }
}

#[test]
fn any_entry_of_a_source_or_service_varies() {
    let text =
        alone("slotted", "name = 'a.b'\ntransitions = [[0.9, 0.1], [0.4, 0.6]]\narrivals = [1, { poisson = 3 }]");
    assert_as_typed(&text, "a.b.arrivals.2=7 a.b.transitions.1.2=0.2", &[("= 3", "= 7"), ("0.9, 0.1", "0.8, 0.2")]);
    assert_as_typed(&alone("slotted", "arrivals = [{ geometric = 3 }]"), "source-1.geometric=7", &[("= 3", "= 7")]);
    let served = format!("time = 'fluid'\n{VOICE}[service]\nrate = 7");
    assert_as_typed(&served, "service.rate=9 service.count=2", &[("= 7", "= 9\ncount = 2")]);
    assert_says(&varied(&served, "load=0.5").unwrap_err(), &["[service] sets the load"]);
}

#[test]
fn variations_are_read_from_the_command_line() {
    let case = parse(&fluid(""));
    let values = |text| case.parse_variation(text).unwrap().values;
    assert_eq!(values("load=0.5,2/3"), numbers("0.5 2/3"));
    assert_eq!(values("load=0.9:0.7:-0.1"), numbers("0.9 0.8 0.7"));
    assert_eq!(values("scale=1:10:log12"), numbers("1 2 3 4 5 7 8 10"));
    assert_eq!(values("voice.count=1:1e12:log4"), numbers("1 1e4 1e8 1e12"));
    assert_eq!(case.parse_variation("Voice.Mean-On=1").unwrap().key, "voice.mean_on");
    let refusal = |text| case.parse_variation(text).unwrap_err().to_string();
    assert_says(&refusal("voice.cuont=1"), &["did you mean `count`?"]);
    assert_says(&refusal("voice.count=1.5"), &["whole number"]);
    assert_says(&refusal("count=1"), &["`voice.count`"]);
    assert_says(&refusal("load"), &["KEY=V1,V2"]);
    assert_says(&varied(&fluid(""), "voice.mean_on=1 voice.on_to_off=1").unwrap_err(), &["conflicts"]);
}
