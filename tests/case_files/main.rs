//! Case files.
use tailgauge::case::{Case, embedded, to_toml};

#[test]
fn shipped_cases_read_back() {
    for (name, text) in embedded() {
        let case = Case::parse(name, text).unwrap();
        let levels = case.levels(&case.model);
        let again = Case::parse(name, &to_toml(&case.title, &case.model, &levels)).unwrap();
        assert_eq!(again.model, case.model);
        assert_eq!(again.levels(&again.model), levels);
    }
}
