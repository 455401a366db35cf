//! The colour, dash pattern and marker of a curve.

use std::sync::LazyLock;

use tailgauge_solvers::Registry;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style {
    pub(super) colour: Colour,
    /// Lengths of ink and gap in turn, in points; empty for a solid line.
    pub(super) dash: &'static [f64],
    pub(super) marker: Option<Marker>,
    /// In points.
    pub(super) width: f64,
}

/// Red, green and blue, as `0xRRGGBB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Colour(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Marker {
    Circle,
    Square,
    Triangle,
    TriangleDown,
    TriangleLeft,
    TriangleRight,
    Diamond,
    Pentagon,
    Cross,
    Plus,
    Star,
}

const SOLID: &[f64] = &[];
/// Nearly solid, for an exact solver once the markers have run out.
const FINE_GAPS: &[f64] = &[16.0, 1.0];
const DASHED: &[f64] = &[4.0, 2.0];
const LONG: &[f64] = &[7.5, 2.0];
const SHORT: &[f64] = &[2.2, 1.6];
const DOTTED: &[f64] = &[0.9, 1.5];
const DASH_DOT: &[f64] = &[5.0, 1.5, 0.9, 1.5];
const DASH_DOT_DOT: &[f64] = &[4.0, 1.3, 0.9, 1.3, 0.9, 1.3];

const DASH_PATTERNS: [&[f64]; 6] = [DASHED, DASH_DOT, SHORT, LONG, DASH_DOT_DOT, DOTTED];
const MARKERS: [Marker; 9] = {
    use Marker::*;
    [Circle, Square, Triangle, Diamond, TriangleDown, Cross, Pentagon, Plus, Star]
};
const COLOURS: [u32; 8] = [0x0072b2, 0xd55e00, 0x009e73, 0xb5489a, 0xc58a00, 0x3d9fd6, 0x6f4bb8, 0x7f7f1f];
/// Colours that no built-in solver has, so that a user's own method stands out.
const USER_COLOURS: [u32; 5] = [0xe6007e, 0x2962ff, 0x5aa800, 0x8f2bff, 0xff5a36];

/// By place in the built-in registry. The exact solvers are dark and solid. No two share both a dash
/// pattern and a marker, so they stay apart in grey.
const BUILT_IN: [(u32, &[f64], Marker); 35] = [
    (0x14204a, SOLID, Marker::Pentagon),
    (0x111111, SOLID, Marker::Circle),
    (0x6b4a2b, SOLID, Marker::Diamond),
    (0x22262b, SOLID, Marker::Square),
    (0x5a2346, SOLID, Marker::Plus),
    (0x0072b2, LONG, Marker::Triangle),
    (0xe69f00, DASH_DOT, Marker::TriangleDown),
    (0xa6761d, SHORT, Marker::Square),
    (0xb2182b, DASHED, Marker::Diamond),
    (0x00838f, DASH_DOT_DOT, Marker::Pentagon),
    (0xe0719e, LONG, Marker::Star),
    (0xe08214, LONG, Marker::TriangleDown),
    (0x3d9fd6, DASH_DOT, Marker::Triangle),
    (0x009e73, DOTTED, Marker::Cross),
    (0x7f7f1f, DASH_DOT_DOT, Marker::Plus),
    (0x6f4bb8, SHORT, Marker::TriangleRight),
    (0xb5489a, DASH_DOT_DOT, Marker::TriangleLeft),
    (0x4f8a8b, DOTTED, Marker::Star),
    (0x7b1fa2, DASHED, Marker::Circle),
    (0x12352b, SOLID, Marker::Triangle),
    (0x3b2a5c, SOLID, Marker::Star),
    (0x4a1c14, SOLID, Marker::TriangleDown),
    (0x37474f, SHORT, Marker::TriangleDown),
    (0x607d8b, DASHED, Marker::Triangle),
    (0x8d6e63, DOTTED, Marker::Diamond),
    (0x3949ab, LONG, Marker::Circle),
    (0x546e7a, DASH_DOT, Marker::Square),
    (0xc2410c, DASHED, Marker::Square),
    (0x1b2a41, SOLID, Marker::Cross),
    (0x2e1a47, SOLID, Marker::TriangleLeft),
    (0x0f2f33, SOLID, Marker::TriangleRight),
    (0x3a2410, FINE_GAPS, Marker::Circle),
    (0x1f2937, FINE_GAPS, Marker::Square),
    (0xd55e00, SHORT, Marker::Circle),
    (0x00796b, DASH_DOT, Marker::Diamond),
];

impl Style {
    /// A reference line.
    pub const GUIDE: Self = Self { colour: Colour(0x707070), dash: SOLID, marker: None, width: 0.6 };

    /// The style that a solver has in every figure.
    pub fn of_solver(id: &str) -> Self {
        static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::builtin);
        if let Some(&(colour, dash, marker)) = REGISTRY.position(id).and_then(|place| BUILT_IN.get(place)) {
            return Self::new(colour, dash, marker);
        }
        // FNV-1a, since the standard hasher may change between releases.
        let hash = id.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
        let pick = |shift: u32, count: usize| (hash >> shift) as usize % count;
        Self::new(
            USER_COLOURS[pick(0, USER_COLOURS.len())],
            DASH_PATTERNS[pick(8, DASH_PATTERNS.len())],
            MARKERS[pick(16, MARKERS.len())],
        )
    }

    /// One of a sequence of distinct styles, for curves that belong to no solver.
    pub fn nth(place: usize) -> Self {
        let dash = (place % (DASH_PATTERNS.len() + 1)).checked_sub(1).map_or(SOLID, |pattern| DASH_PATTERNS[pattern]);
        Self::new(COLOURS[place % COLOURS.len()], dash, MARKERS[place % MARKERS.len()])
    }

    /// One of a sequence of styles for points from elsewhere, in colours that no built-in solver has.
    pub fn overlay(place: usize) -> Self {
        Self::new(USER_COLOURS[place % USER_COLOURS.len()], SOLID, MARKERS[place % MARKERS.len()])
    }

    /// The same colour and dashes on a bare line.
    pub fn without_marker(self) -> Self {
        Self { marker: None, ..self }
    }

    /// The same line, with one of a sequence of markers.
    pub fn with_nth_marker(self, place: usize) -> Self {
        Self { marker: Some(MARKERS[place % MARKERS.len()]), ..self }
    }

    /// The same style, with other dashes if one of these has its own. Bare lines then stay apart in grey.
    pub fn dashed_unlike(self, others: &[Self]) -> Self {
        let mut choices = [self.dash].into_iter().chain(DASH_PATTERNS);
        let free = choices.find(|dash| others.iter().all(|other| other.dash != *dash));
        Self { dash: free.unwrap_or(self.dash), ..self }
    }

    /// The same colour on a thin dotted line, for a fit or an asymptote.
    pub fn faint(self) -> Self {
        Self { dash: DOTTED, marker: None, width: 0.6, ..self }
    }

    fn new(colour: u32, dash: &'static [f64], marker: Marker) -> Self {
        Self { colour: Colour(colour), dash, marker: Some(marker), width: if dash.is_empty() { 1.2 } else { 1.0 } }
    }
}

impl Colour {
    /// That of text, ticks and frames.
    pub const INK: Self = Self(0x1a1a1a);

    fn channels(self) -> [f64; 3] {
        [16, 8, 0].map(|shift| f64::from((self.0 >> shift) & 0xff))
    }

    /// A grey of about the same lightness, dark enough to print.
    pub fn grey(self) -> Self {
        let [red, green, blue] = self.channels();
        Self((0.8 * (0.299 * red + 0.587 * green + 0.114 * blue)) as u32 * 0x01_0101)
    }

    pub fn css(self) -> String {
        format!("#{:06X}", self.0)
    }
}

impl Marker {
    /// The strokes of a marker about the origin, in points with y upwards. A closed outline ends where it starts.
    pub fn strokes(self) -> Vec<Vec<(f64, f64)>> {
        let corner =
            |radius: f64, degrees: f64| (radius * degrees.to_radians().cos(), radius * degrees.to_radians().sin());
        let polygon = |sides: u32, radius: f64, start: f64| {
            vec![
                (0..=sides)
                    .map(|side| corner(radius, start + 360.0 * f64::from(side % sides) / f64::from(sides)))
                    .collect(),
            ]
        };
        let spokes = |count: u32, start: f64| {
            let angles = (0..count).map(|spoke| start + 360.0 * f64::from(spoke) / f64::from(count));
            angles.map(|angle| vec![(0.0, 0.0), corner(2.4, angle)]).collect()
        };
        match self {
            Self::Circle => polygon(24, 1.8, 0.0),
            Self::Square => polygon(4, 2.4, 45.0),
            Self::Triangle => polygon(3, 2.5, 90.0),
            Self::TriangleDown => polygon(3, 2.5, 270.0),
            Self::TriangleLeft => polygon(3, 2.5, 180.0),
            Self::TriangleRight => polygon(3, 2.5, 0.0),
            Self::Diamond => polygon(4, 2.4, 0.0),
            Self::Pentagon => polygon(5, 2.2, 90.0),
            Self::Cross => spokes(4, 45.0),
            Self::Plus => spokes(4, 0.0),
            Self::Star => spokes(5, 90.0),
        }
    }
}
