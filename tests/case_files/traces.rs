//! Traces, as people save them.

use std::io::Write;

use tailgauge::case::to_toml;

use crate::*;

fn case(keys: &str) -> String {
    format!("time = 'slotted'\ncapacity = 1e9\n[[source]]\ntrace = {{ file = 'data.csv', {keys} }}")
}

fn amounts(case: &Case) -> Vec<f64> {
    case.model.classes()[0].trace().unwrap().amounts().unwrap().collect()
}

#[track_caller]
fn read(keys: &str, data: impl AsRef<[u8]>) -> Vec<f64> {
    amounts(&read_with_file(case(keys), data).unwrap_or_else(|error| panic!("{error}")))
}

#[track_caller]
fn assert_fails(keys: &str, data: impl AsRef<[u8]>, parts: &[&str]) {
    assert_says(&read_with_file(case(keys), data).map(|case| amounts(&case)).unwrap_err().to_string(), parts);
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

const AMOUNTS: &str = "holds = 'amounts'";

#[test]
fn amounts_are_read_from_every_form_of_text() {
    let texts = [
        "1.5\n0\n2.05\n7",
        "\u{feff}# measured\r\nbytes\r\n1.5\r\n0\r\n2.05\r\n7\r\n\r\n",
        "   1.5000000e+00\r   0.0000000e+00\r   2.0500000e+00\r   7.0000000e+00\r",
        "1.5, 0, 2.05, 7\n",
        "1,5\n0\n2,05\n7\n",
        "Link 3 on Monday\nslot;amount\n1;1,5\n2;0\n3;2,05\n4;7\n",
        ",0\n0,1.5\n1,0.0\n2,2.05\n3,7.0\n",
        "\"x\"\n\"1\" 1.5\n\"2\" 0\n\"3\" 2.05\n\"4\" 7\n",
        "[1.5, 0, 2.05, 7]",
        "[1.5 0. 2.05\n 7. ]",
        "{\"amounts\": [1.5, 0, 2.05, 7]}",
        "3/2\t\n0\t\n2.05\t\n7\t\n",
    ];
    for text in texts {
        assert_eq!(read(AMOUNTS, text), [1.5, 0.0, 2.05, 7.0], "{text}");
    }
    let plain = texts[0].as_bytes();
    let packed = [
        gzipped(plain),
        zipped(&[("__MACOSX/._t", b"?"), ("t.gz", &gzipped(plain))]),
        utf16(texts[1], u16::to_le_bytes),
        utf16(texts[0], u16::to_be_bytes),
    ];
    packed.iter().for_each(|bytes| assert_eq!(read(AMOUNTS, bytes), [1.5, 0.0, 2.05, 7.0]));
}

#[test]
fn a_long_trace_is_streamed_in_each_layout() {
    let wanted: Vec<f64> = (0..1_500_000).map(|slot| f64::from(slot % 1000) * 100.25).collect();
    let cells: Vec<String> = wanted.iter().map(f64::to_string).collect();
    let header = format!("{:<117}\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (1500000,), }");
    let npy = [
        &b"\x93NUMPY\x01\0\x76\0"[..],
        header.as_bytes(),
        &wanted.iter().flat_map(|own| own.to_le_bytes()).collect::<Vec<_>>(),
    ]
    .concat();
    for bytes in [cells.join("\n").into_bytes(), format!("[{}]", cells.join(", ")).into_bytes(), npy] {
        assert!(bytes.len() > 8 << 20 && read(AMOUNTS, bytes) == wanted);
    }
}

#[test]
fn binary_arrays_are_read_as_the_matrix_reader_reads_them() {
    let file = |name| {
        std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/case_files/exports").join(name)).unwrap()
    };
    let as_rates = |name, keys: &str| {
        let text = alone(
            "fluid",
            &format!("generator = [[-2, 1, 1], [1, -2, 1], [1, 1, -2]]\nrates = {{ file = 'data.csv'{keys} }}"),
        );
        let model = read_with_file(text, file(name)).unwrap().model;
        model.classes()[0]
            .source()
            .rates()
            .unwrap()
            .iter()
            .map(|rate| tailgauge::solvers::Float::with_val(53, rate).to_f64())
            .collect::<Vec<_>>()
    };
    assert_eq!(read(AMOUNTS, file("rates.npy")), as_rates("rates.npy", ""));
    for name in
        ["model.mat", "model-compressed.mat", "octave-v6.mat", "octave-v7.mat", "model.npz", "model-compressed.npz"]
    {
        assert_eq!(read("holds = 'amounts', name = 'r'", file(name)), as_rates(name, ", name = 'r'"), "{name}");
        assert_fails(AMOUNTS, file(name), &["several", "Q", "`name`"]);
    }
    assert_fails(AMOUNTS, file("v7.3.mat"), &["7.3"]);
    assert_fails(AMOUNTS, file("complex.npy"), &["complex"]);
    // The second column of the generator is its first that begins with a positive entry, in either order of storage.
    for name in ["q.npy", "q-fortran.npy", "q-big-endian.npy", "q-single.npy", "q-single.mat"] {
        assert_fails("holds = 'amounts', columns = 2", file(name), &["entry 2", "negative"]);
    }
}

#[test]
fn packets_fall_into_the_slots_that_their_decimals_say() {
    assert_eq!(read("holds = 'gaps', slot = 0.1", "0.1\n0.1\n0.1\n0\n0.25"), [0.0, 1.0, 1.0, 2.0, 0.0, 1.0]);
    let capture =
        "No.,Time,Source,Length\n1,0.29,10.0.0.1,0.1\n2,0.299,10.0.0.2,0.2\n3,0.3,10.0.0.1,1500\n4,0.57,10.0.0.1,40\n";
    assert_eq!(read("holds = 'times', slot = 0.1, columns = ['Time', 'Length']", capture), [0.3, 1500.0, 0.0, 40.0]);
    assert_eq!(read("holds = 'times', slot = 2", "# ms bytes\n1 10\n2 20\n3 5\n"), [10.0, 25.0]);
    assert_eq!(
        read("holds = 'gaps', slot = 0.001", "0.001\n".repeat(100_000)),
        [vec![0.0], vec![1.0; 100_000]].concat()
    );
}

#[test]
fn a_fault_is_told_with_its_line() {
    let late =
        |bad: &str| format!("# stamps\n{}{bad}\n", (0..30_000).map(|stamp| format!("{stamp}\n")).collect::<String>());
    assert_fails("holds = 'times', slot = 1", late("7"), &["data.csv", "line 30002", "earlier", "29999"]);
    assert_fails(
        "holds = 'gaps', slot = 1e6",
        gzipped(late("-0.5").as_bytes()),
        &["line 30002", "gap -0.5 is negative"],
    );
    for bad in ["NaN", "inf", "#N/A", "1.2.3", "4 5"] {
        assert_fails(AMOUNTS, late(bad), &["line 30002"]);
        assert_fails(AMOUNTS, format!("{bad}\n1\n2\n3\n").replace("4 5", "1e"), &["line 1"]);
    }
    assert_fails("holds = 'gaps', slot = 1", "1,10.5\n2,\n1,3\n1,4\n", &["line 2", "empty"]);
    assert_fails("holds = 'times', slot = 1", "0\n1e12\n", &["line 2", "limit of 200000000 slots", "longer slot"]);
    assert_fails(AMOUNTS, "0.5 3\n1.0 4\n1.5 2\n", &["2 columns", "`columns`"]);
    assert_fails(AMOUNTS, "a\t1,500\nb\t2,250\n", &["thousands"]);
    assert_fails("holds = 'gaps'", "1", &["`slot` is missing"]);
    assert_fails(AMOUNTS, "", &["no numbers"]);
    assert_fails(AMOUNTS, &gzipped(late("1").as_bytes())[..50_000], &["cut short"]);
    assert_says(&read_with_file(case(AMOUNTS), "1\n2\n\n3\n").unwrap().warnings[0], &["line 3", "write 0"]);
}

#[test]
fn a_case_stands_alone_with_a_short_trace_and_keeps_the_summary_of_a_long_one() {
    for (slots, is_whole) in [(100, true), (60_000, false)] {
        let read = read_with_file(case("holds = 'gaps', slot = 0.25"), "0.25\n".repeat(slots)).unwrap();
        for again in [parse(&read.text), parse(&to_toml("T", &read.model, &[]))] {
            assert_eq!(again.model, read.model);
            assert_eq!(again.model.classes()[0].trace().unwrap().amounts().is_some(), is_whole);
        }
    }
}

#[test]
fn a_spoilt_entry_or_column_is_never_passed_over_in_silence() {
    let stamps = "holds = 'times', slot = 1";
    assert_fails(stamps, "time;bytes\n0,5;1.500\n1,25;40\n2,5;1.200\n", &["`1.500`", "thousands"]);
    assert_fails(stamps, "time;bytes\n0,5;1 500\n1,25;1 040\n2,5;1 200\n", &["line 2", "`1 500`"]);
    assert_fails(AMOUNTS, "bytes\n１５\n3\n4\n", &["line 2", "not a number"]);
    for (keys, text) in [(AMOUNTS, "bytes\nabout 15\n3\n4\n"), (stamps, "time,bytes\n,1500\n1.5,40\n2.5,64\n3.5,9\n")] {
        let warnings = read_with_file(case(keys), text).unwrap().warnings;
        assert!(warnings.iter().any(|warning| warning.contains("line 2 was taken for a heading")), "{warnings:?}");
    }
}
