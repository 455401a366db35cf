//! The cases that the page offers. A request picks one by its place, and so can name no file.

use crate::case::{Case, CaseError, embedded};

const KINDS: [(&str, &str); 6] = [
    ("fluid-on-off", include_str!("kinds/fluid-on-off.toml")),
    ("birth-death", include_str!("kinds/birth-death.toml")),
    ("cyclic", include_str!("kinds/cyclic.toml")),
    ("slotted-on-off", include_str!("kinds/slotted-on-off.toml")),
    ("modulated-poisson", include_str!("kinds/modulated-poisson.toml")),
    ("poisson-packets", include_str!("kinds/poisson-packets.toml")),
];

/// Each case with the heading that it is listed under. The page opens with the first.
pub struct Catalogue(pub(super) Vec<(&'static str, Case)>);

impl Catalogue {
    pub fn new(own: Option<Case>) -> Result<Self, CaseError> {
        let mut cases: Vec<_> = own.into_iter().map(|case| ("Your case", case)).collect();
        for (heading, texts) in [("Kinds of source", &KINDS[..]), ("Cases", embedded())] {
            for (name, text) in texts {
                // A swept case is a study of many models, and the page shows one.
                cases.extend(
                    Some(Case::parse(name, text)?).filter(|case| case.sweep.is_none()).map(|case| (heading, case)),
                );
            }
        }
        Ok(Self(cases))
    }
}
