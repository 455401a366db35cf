//! Writes a figure as pgfplots source, with a data file for each curve.
//!
//! Both axes are linear to pgfplots, and a log axis holds logarithms under labelled ticks: TeX cannot read 1e-5000.

use super::layout::{FOOT, Layout, Ruler};
use super::legend::{self, Legend};
use super::range::Range;
use super::style::Marker;
use super::trace::Trace;
use super::{Axis, Figure, Point, Scale, Shape};
use crate::decimal::significant;

const PREAMBLE: &str =
    "% Needs \\usepackage{pgfplots}. To \\input this from another folder, first \\def\\tailgaugepath{that/folder/}.
% On a log axis, positions are logarithms to base 10.
\\providecommand{\\tailgaugepath}{}%
\\begin{tikzpicture}
";

impl Figure {
    /// Files by their paths: first `NAME.tex`, a `tikzpicture` for `\input`, and then the data that it reads.
    pub fn to_pgfplots(&self) -> Vec<(String, String)> {
        let layout = Layout::of(self);
        let mut source =
            Source { layout: &layout, text: format!("% {}\n{PREAMBLE}", self.full_caption()), files: Vec::new() };
        source.axis();
        for trace in layout.traces.iter().filter(|trace| !trace.is_empty()) {
            source.trace(trace);
        }
        for (sample, label) in layout.legend.iter().flat_map(|legend| &legend.entries) {
            source.text +=
                &format!("\\addlegendimage{{{}}}\n\\addlegendentry{{{}}}\n", sample_options(sample), label.to_latex());
        }
        source.text += "\\end{axis}\n\\end{tikzpicture}%\n";
        std::iter::once((format!("{}.tex", self.name), source.text)).chain(source.files).collect()
    }
}

struct Source<'a> {
    layout: &'a Layout<'a>,
    text: String,
    files: Vec<(String, String)>,
}

impl Source<'_> {
    fn axis(&mut self) {
        let layout = self.layout;
        let mut options = vec![
            format!("scale only axis, width={:.1}pt, height={:.1}pt", layout.plot.0, layout.plot.1),
            "scaled ticks=false, unbounded coords=jump, clip=false".into(),
            "tick style={black, thin}, major tick length=3pt, minor tick length=1.6pt, grid style={black!10}".into(),
            "tick label style={font=\\scriptsize, inner sep=2.5pt}, label style={font=\\footnotesize, inner sep=1.5pt}"
                .into(),
            "xlabel near ticks, ylabel near ticks".into(),
        ];
        options.extend(ruler_options('x', &layout.x, &layout.figure.x));
        options.extend(ruler_options('y', &layout.y, &layout.figure.y));
        if !layout.title.is_empty() {
            options.push(format!(
                "title={{{}}}, title style={{font=\\footnotesize, yshift=-6pt}}",
                layout.title.to_latex()
            ));
        }
        options.extend(layout.legend.iter().flat_map(|legend| legend_options(legend, layout)));
        self.text += &format!("\\begin{{axis}}[\n  {},\n]\n", options.join(",\n  "));
        // Without a plot, pgfplots would drop the ranges and ticks.
        let corner = [&layout.x, &layout.y].map(|ruler| coordinate(ruler.range, 0.0));
        self.text += &format!("\\addplot[draw=none, forget plot] coordinates {{({})}};\n", corner.join(","));
    }

    fn trace(&mut self, trace: &Trace<'_>) {
        if !trace.series.label.is_empty() {
            self.text += &format!("% {}\n", trace.series.label);
        }
        self.plot(trace, "area", &area_options(trace), &trace.areas);
        self.plot(trace, "line", &line_options(trace), &trace.lines);
        let dots = format!("{}, only marks, mark=*, mark size=0.45pt", colour(trace));
        self.plot(trace, "dots", &dots, std::slice::from_ref(&trace.dots));
        if let Some(marker) = marker_options(trace) {
            let options = format!("{}, only marks, {marker}", colour(trace));
            self.plot(trace, "marks", &options, std::slice::from_ref(&trace.markers));
        }
    }

    fn plot(&mut self, trace: &Trace<'_>, part: &str, options: &str, pieces: &[Vec<Point>]) {
        if pieces.iter().all(Vec::is_empty) {
            return;
        }
        let (x, y) = (self.layout.x.range, self.layout.y.range);
        let rows = |piece: &Vec<Point>| -> String {
            piece.iter().map(|(right, up)| format!("{} {}\n", coordinate(x, *right), coordinate(y, *up))).collect()
        };
        let data = format!("x y\n{}", pieces.iter().map(rows).collect::<Vec<_>>().join("nan nan\n"));
        let words = [&self.layout.figure.name, &(self.files.len() + 1).to_string(), &trace.series.id, part];
        let ascii = words.iter().flat_map(|word| word.split(|letter: char| !letter.is_ascii_alphanumeric()));
        let stem: Vec<&str> = ascii.filter(|word| (1..30).contains(&word.len())).take(12).collect();
        let path = format!("data/{}.dat", stem.join("-").to_lowercase());
        self.text += &format!("\\addplot[{options}, forget plot]\n  table {{\\tailgaugepath {path}}};\n");
        self.files.push((path, data));
    }
}

/// The position at a share of an axis. Where TeX's arithmetic could not resolve the range, the axis runs from 0 to 1.
fn coordinate(range: Range, share: f64) -> String {
    let resolvable = (1e-12..1e12).contains(&range.span()) && range.low.abs() < 100.0 * range.span();
    let Range { low, high } = if resolvable { range } else { Range { low: 0.0, high: 1.0 } };
    let value = low + share * (high - low);
    significant(if value.abs() < 1e-8 * (high - low) { 0.0 } else { value }, 7)
}

fn ruler_options(name: char, ruler: &Ruler, axis: &Axis) -> [String; 4] {
    let list = |positions: &mut dyn Iterator<Item = f64>| {
        let written: Vec<String> =
            positions.map(|position| coordinate(ruler.range, ruler.range.share(position))).collect();
        format!("{{{}}}", written.join(","))
    };
    let labels: Vec<String> = ruler.ticks.major.iter().map(|(_, label)| format!("{{{}}}", label.to_latex())).collect();
    let (low, high) = (coordinate(ruler.range, 0.0), coordinate(ruler.range, 1.0));
    let grid = !matches!(axis.scale, Scale::Categories(_));
    [
        format!(
            "{name}label={{{}}}, {name}min={low}, {name}max={high}, {name}majorgrids={grid}",
            ruler.label.to_latex()
        ),
        format!("{name}tick={}", list(&mut ruler.ticks.major.iter().map(|(position, _)| *position))),
        format!("{name}ticklabels={{{}}}", labels.join(",")),
        format!("minor {name}tick={}", list(&mut ruler.ticks.minor.iter().copied())),
    ]
}

fn legend_options(legend: &Legend<'_>, layout: &Layout<'_>) -> [String; 3] {
    let (width, height) = layout.plot;
    let place = match legend.inside {
        Some((right, up)) => {
            let inset = |share: f64, length: f64| share + (1.0 - 2.0 * share) * legend::INSET / length;
            let side = |share: f64, names: [&'static str; 3]| names[(2.0 * share) as usize];
            let anchor = format!("{} {}", side(up, ["south", "", "north"]), side(right, ["west", "", "east"]));
            format!(
                "at={{({:.3},{:.3})}}, anchor={}, draw=black!20",
                inset(right, width),
                inset(up, height),
                anchor.trim()
            )
        }
        None => format!("at={{(1,{:.3})}}, anchor=north east, draw=none, column sep=2pt", -FOOT / height),
    };
    [
        format!("legend columns={}, legend cell align=left", legend.columns.len()),
        format!("legend style={{{place}}}"),
        "legend style={font=\\scriptsize, inner sep=1pt, nodes={inner xsep=1.5pt, inner ysep=0.7pt}}".into(),
    ]
}

fn colour(trace: &Trace<'_>) -> String {
    let [_, red, green, blue] = trace.style.colour.0.to_be_bytes();
    format!("color={{rgb,255:red,{red};green,{green};blue,{blue}}}")
}

fn area_options(trace: &Trace<'_>) -> String {
    format!("{}, fill, draw=none, fill opacity={}", colour(trace), trace.opacity())
}

fn line_options(trace: &Trace<'_>) -> String {
    let dashes: Vec<String> =
        trace.style.dash.chunks(2).map(|pair| format!("on {}pt off {}pt", pair[0], pair[1])).collect();
    let dash = if dashes.is_empty() { "solid".into() } else { format!("dash pattern={}", dashes.join(" ")) };
    format!("{}, line width={}pt, line join=round, {dash}", colour(trace), trace.style.width)
}

fn marker_options(trace: &Trace<'_>) -> Option<String> {
    let (name, size, turn) = match trace.style.marker? {
        Marker::Circle => ("o", 1.8, 0),
        Marker::Square => ("square", 1.7, 0),
        Marker::Triangle => ("triangle", 2.5, 0),
        Marker::Wedge => ("triangle", 2.5, 180),
        Marker::Left => ("triangle", 2.5, 90),
        Marker::Right => ("triangle", 2.5, 270),
        Marker::Diamond => ("square", 1.7, 45),
        Marker::Pentagon => ("pentagon", 2.2, 0),
        Marker::Cross => ("x", 2.4, 0),
        Marker::Plus => ("+", 2.4, 0),
        Marker::Star => ("star", 2.4, 0),
    };
    Some(format!("mark={name}, mark size={size}pt, mark options={{solid, line width=0.7pt, rotate={turn}}}"))
}

fn sample_options(sample: &Trace<'_>) -> String {
    let marker = marker_options(sample).filter(|_| !sample.markers.is_empty()).unwrap_or_else(|| "no marks".into());
    match sample.series.shape {
        Shape::Band(_) => format!("area legend, {}", area_options(sample)),
        Shape::Points(_) | Shape::ErrorBars(_) | Shape::Cells(_) => format!("{}, only marks, {marker}", colour(sample)),
        _ => format!("{}, {marker}", line_options(sample)),
    }
}
